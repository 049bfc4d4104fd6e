"""One run of a model in time.

`run` is the verb. `problem` turns the model into numbers, `horizon` chooses how long to run, and `grid` the
times to report. `integrator` gives the `pulses`, and between them a `stepper` moves the run's `state` on,
helped by `stiffness`, `sliding`, `stalls` and `breakdown`; the steps make up a `trajectory`. `classical` is
the fixed-step scheme. `coordinates` rewrites the rates with `logarithms`, `switches`, `cancellation` and
`vanishing`, and `probe` evaluates them. `variational`, `tangent` and `lyapunov` follow small changes of the
state, and `oscillation` measures whether a run has settled.
"""
