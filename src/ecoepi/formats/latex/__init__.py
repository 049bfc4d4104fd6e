"""Systems of equations in LaTeX and Markdown documents."""
