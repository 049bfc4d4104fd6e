"""Optimal schedules of bounded controls."""
