"""Equilibria, their existence and their stability in symbols."""
