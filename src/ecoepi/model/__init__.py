"""The immutable model, its expressions and its structure."""
