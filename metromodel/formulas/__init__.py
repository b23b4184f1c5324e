"""Formulas and comparisons typed as text. The text is parsed, never run as Python."""

from metromodel.formulas.comparison import Comparison, LinearForm, parse_comparison
from metromodel.formulas.formula import Formula

__all__ = ["Comparison", "Formula", "LinearForm", "parse_comparison"]
