"""Which parameters matter: exact elasticities, and indices from samples."""
