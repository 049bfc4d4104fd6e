"""Figures. Each drawing fills a matplotlib figure that it is given, and reads no text as mathematics."""
