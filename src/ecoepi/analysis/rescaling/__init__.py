"""The model without dimensions: its scaling symmetries, new variables and parameters, and its units."""
