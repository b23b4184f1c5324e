"""Whether typed decimals have more digits than their floats keep.

A decimal of at most 15 digits is the shortest repr of its float, so its text need not be kept.
"""

import numpy as np
from numpy.typing import NDArray

_TOO_MANY = 16
_PIECE = 2**17  # Pieces that fit the processor's cache are much faster.


def has_long_decimals(text: bytes | memoryview) -> bool:
    """Whether 16 digits stand in a row anywhere, with at most a point among them."""
    codes = np.frombuffer(text, np.uint8)
    for start in range(0, len(codes), _PIECE):
        piece = codes[start : start + _PIECE + _TOO_MANY]
        runs = _runs(piece - ord(".") <= ord("9") - ord("."))
        # Sixteen signs in a row are 15 digits if one is the point; seventeen are not.
        if runs.any() and ((runs[1:] & runs[:-1]).any() or _runs(piece - ord("0") <= 9).any()):
            return True
    return False


def _runs(marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Where 16 marks in a row start."""
    for step in (1, 2, 4, 8):
        marked = marked[step:] & marked[:-step]
    return marked
