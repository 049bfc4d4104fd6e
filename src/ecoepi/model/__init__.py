"""The immutable model, its expressions and its structure.

`model` holds the `Model`, with its `pulses`, `claims`, `management` and `dynamics`. Its formulas are the
trees of `expr`, whose built-in `functions` are one table. `arithmetic` builds trees, `calculus`
differentiates them, `constants` evaluates them and `notation` prints them. `structure` and `running_totals`
read facts off the rates, and `walking` rebuilds a model or a result. `values`, `spelling` and `limits` check
what users type, and raise the `errors`. Every layer counts its work in a `budget`, and leaves a `trace` of
what it gives up.
"""
