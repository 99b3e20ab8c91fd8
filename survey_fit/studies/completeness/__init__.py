"""Injection and recovery, and the maps of completeness that come of it."""
