"""Results as data.

Each file is named after a member of `Result`, and ends with its `DATA`: the JSON as `record`, and where it
has one, its table as `sheet`. The keys are public, so they are listed by hand.
"""
