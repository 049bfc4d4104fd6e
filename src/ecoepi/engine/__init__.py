"""Machine code for integration steps and for intervals."""
