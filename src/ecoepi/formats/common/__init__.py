"""What the readers and writers of several formats share.

A reader cuts text into `lexemes`, parses them by `syntax`, and collects a `draft`, with help on `names`,
`conditions` and `infinity`. The draft must pass the `checks` and the limits on `extent`; `negativity` finds
its signed states, and doubts become `notices`. A writer fits the model to its format by `reshaping`, `clocks`
and `queues`, and spells formulas in one of the `dialects`.
"""
