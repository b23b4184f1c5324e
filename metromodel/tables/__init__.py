"""Files as people save them, read into columns of exact numbers."""

from metromodel.tables.columns import Column, Selection
from metromodel.tables.reader import read_table
from metromodel.tables.table import Table

__all__ = ["Column", "Selection", "Table", "read_table"]
