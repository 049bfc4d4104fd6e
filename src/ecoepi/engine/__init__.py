"""Machine code for integration steps and for intervals.

`vectors` and `elementary` write arithmetic on SIMD lanes, `lowering` writes trees in it, and `jit` compiles
it. `dop853` (with its `tableau`) and `rk4` step a `system`, whose memory is laid out by `lanes` and held by a
`batch`. For ensembles, `pool` feeds the lanes from a table of `runs`, with their `pulses` and an `observer`.
`tabulation` evaluates trees at many points, and `continuation` follows a branch. `interval_search` finds all
roots in a box by running an `interval_tape` on the `interval_kernel` and the `interval_functions`.
"""
