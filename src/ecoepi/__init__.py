"""Type a population model as the paper prints it, and get its whole analysis."""
