"""What all solutions do: stay non-negative, stay bounded, tend to one point, or keep every population."""
