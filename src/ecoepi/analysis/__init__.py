"""Questions about a model."""
