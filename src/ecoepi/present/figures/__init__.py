"""The figures, drawn by Matplotlib, which is imported only when one is drawn.

`canvas.py` holds the style and turns a drawing into a picture, and `plot.py` is the public function. Each
other file draws one kind of figure, for the file in `sections/` that gives its caption.
"""

MOST_PANELS = 8  # in a figure with a panel for each population
