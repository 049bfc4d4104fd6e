"""Limit cycles, followed from Hopf points by orthogonal collocation."""
