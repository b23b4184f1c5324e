"""Enclosures of a formula over a box that hold whatever the rounding."""
