"""Guaranteed answers from measurements with bounded errors."""
