"""Programs, solver backends and the certificates that check their answers."""
