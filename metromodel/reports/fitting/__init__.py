"""The results of a fit, in words and as JSON."""

from metromodel.reports.fitting.data import to_json
from metromodel.reports.fitting.words import summarize

__all__ = ["summarize", "to_json"]
