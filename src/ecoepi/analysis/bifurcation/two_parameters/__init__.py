"""Two parameters: the curves on which equilibria change, and the regions between them."""
