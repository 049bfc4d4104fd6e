"""XPPAUT's `.ode` files.

`lines` cuts a file into statements, `formulas` parses their formulas by `xpp.lark`, and `reading` makes a
model of them. `writing` goes the other way.
"""
