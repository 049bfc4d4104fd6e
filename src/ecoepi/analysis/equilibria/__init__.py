"""Every non-negative equilibrium at given parameter values, with its stability."""
