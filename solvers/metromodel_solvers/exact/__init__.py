"""Linear and integer programming in rational arithmetic."""
