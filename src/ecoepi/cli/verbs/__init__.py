"""One module a verb, with a function of its name. Each imports its work late, so that `--help` is quick."""
