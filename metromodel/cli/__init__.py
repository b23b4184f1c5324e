"""The `metromodel` command: one small module a subcommand, and no mathematics."""
