"""Which start leads to which attractor."""
