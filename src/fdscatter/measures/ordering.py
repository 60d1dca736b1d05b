"""Sorting millions of numbers, with ties in their given order."""

import numpy as np
from numpy.typing import NDArray

from fdscatter.measures.profile import Array


def stable_order(values: Array) -> NDArray[np.intp]:
    """What `np.argsort(kind="stable")` gives, several times sooner for floats that are not negative.

    Their bits sort as whole numbers do, which is quick. The last bits make room for the row number, so a second sort
    has to settle the few values that differ only there.
    """
    row_bits = (1 << len(values).bit_length()) - 1
    order = np.sort((values + 0.0).view(np.int64) & ~row_bits | np.arange(len(values))) & row_bits
    return order[np.argsort(values[order], kind="stable")]
