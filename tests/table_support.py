"""What the reader's tests share."""

import io
from fractions import Fraction

from metromodel.tables import read_table
from metromodel_solvers.rationals import fraction


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_table(io.BytesIO(data), **options)


def exact(column):
    """The exact values of a column, having checked that its floats are the nearest ones."""
    values = [fraction(value) for value in column.values.exact()]
    assert column.values.floats.tolist() == [float(value) for value in values]
    return values


def fractions(text):
    return [Fraction(word) for word in text.split()]
