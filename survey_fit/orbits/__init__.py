"""Keplerian orbits: velocities, element conversions and analytic first guesses."""
