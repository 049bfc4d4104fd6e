"""Many runs of one model at once, side by side in the lanes of the CPU's vector instructions.

`plan` prepares the model, `programs` gives the code for each group of runs, and `integrator` steps them.
`stops` hands those that it cannot take to the integrator of `simulate`. `run` is the verb, up to a given
time. `longrun` finds each run's fate instead: `verdict` compares one `window` of time with the next, helped
by `linear` for equilibria, `forcing` for seasons, and `chaos`.
"""
