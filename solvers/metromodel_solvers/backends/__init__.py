"""One module a backend. Each imports its solver only when it is used."""
