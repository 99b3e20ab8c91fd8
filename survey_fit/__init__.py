"""Reprocess whole radial-velocity surveys to find planets."""
