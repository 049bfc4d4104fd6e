"""A model's course in time."""
