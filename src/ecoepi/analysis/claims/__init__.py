"""Deciding what a paper asserts about its model."""
