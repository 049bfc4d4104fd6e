"""Parameters and starting values from counts."""
