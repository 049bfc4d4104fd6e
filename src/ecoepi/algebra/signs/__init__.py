"""Whether a sign or a condition holds throughout a set. Each answer is a proof, or none is given.

`region` proves signs by the changes of variable in `positivity`, at a bounded cost. `sentences` turns
conditions on trees into conditions on polynomials, `splitting` rules out their easy cases, and `decision`
asks z3, which `z3_process` runs as `z3_worker`. `truth` judges a condition at one point, and `half_line` the
sign of a polynomial whose coefficients are balls.
"""
