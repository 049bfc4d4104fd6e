"""The JSON of each kind of result, as `record`, and where it has one its table, as `sheet`."""
