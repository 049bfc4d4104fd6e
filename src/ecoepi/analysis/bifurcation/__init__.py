"""How equilibria and cycles change as parameters vary."""
