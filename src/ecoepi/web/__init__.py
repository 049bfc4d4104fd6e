"""The local page of `ecoepi serve`: a server that computes nothing, and the workers that do."""
