"""One module a topic, each with `draw(result, axes)`."""
