"""Tables of counts, as people save them.

`grids.py` reads the cells, and `table.py` finds the heading among them. `cells.py` and `values.py` turn cells
into numbers and times, and `counts.py` into series.
"""
