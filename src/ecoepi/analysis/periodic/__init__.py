"""Periodic orbits of models with pulses or seasons, and their Floquet multipliers."""
