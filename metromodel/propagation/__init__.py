"""Errors carried through formulas, black boxes and back-calculated quantities."""
