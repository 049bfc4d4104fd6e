"""The fate, or the end state, in each cell of a grid of values."""
