"""SBML, the Systems Biology Markup Language."""
