"""Errors carried through a function of measured inputs: a formula, or any Python callable."""
