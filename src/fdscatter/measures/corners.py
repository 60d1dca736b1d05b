"""The shapes that a line may take near capacity, beyond a smooth bend: a corner, a rounded corner or a jump.

Without the rounded ones, a tight bend would be taken for a corner, and its peak placed too early.
"""

import math

import numpy as np

from fdscatter.measures.cells import Cells
from fdscatter.measures.profile import Array
from fdscatter.measures.regression import Breaks

#: A corner is looked for at so many places, between these multiples of the density of the highest flow.
_PLACES, _RANGE = 240, (0.6, 1.3)
#: The other shapes are looked for at every n-th of them.
_EVERY = 4
#: Before the states are seen: the chance of a corner, of each rounded one, and of a jump.
_CORNER_CHANCE, _ROUNDED_CHANCE, _JUMP_CHANCE = 0.4, 0.08, 0.01
#: On the logarithmic scales: the change of slope at a corner, the widths of rounded ones, and the height of a jump.
_CORNER_SIZE, _ROUNDINGS, _JUMP_SIZE = 1.5, (0.018, 0.03, 0.045, 0.065), 0.2


def corner_places(cells: Cells, density: Array, speed: Array) -> Array:
    """The densities at which a line can have a corner."""
    return cells.mean(density)[np.argmax(cells.mean(density * speed))] * np.linspace(*_RANGE, _PLACES)


def breaks_at(places: Array, cells: Cells, x: Array) -> Breaks:
    """All shapes, in the cells and at `x`. Within a cell, states are taken to lie evenly."""
    variance, some = cells.x_variance[:, None], slice(None, None, _EVERY)
    past, later = cells.centres[:, None] - places, x[:, None] - places
    half = np.sqrt(3 * variance) + 1e-9
    beyond = np.clip((past + half) / (2 * half), 0.0, 1.0)
    shapes = [
        (_CORNER_CHANCE, _CORNER_SIZE, np.where(past > half, past, half * beyond**2), np.maximum(later, 0.0)),
        (_JUMP_CHANCE, _JUMP_SIZE, beyond[:, some], later[:, some] > 0),
    ]
    for width in _ROUNDINGS:
        in_cells = _rounded(past[:, some], np.sqrt(width**2 + 3 * variance / math.pi**2))
        shapes.append((_ROUNDED_CHANCE, _CORNER_SIZE, in_cells, _rounded(later[:, some], width)))
    return Breaks(
        np.hstack([size * in_cells for _, size, in_cells, _ in shapes]),
        np.hstack([size * at_x for _, size, _, at_x in shapes]),
        np.concatenate([np.full(at_x.shape[1], chance / at_x.shape[1]) for chance, _, _, at_x in shapes]),
    )


def _rounded(past: Array, width: Array | float) -> Array:
    return width * np.logaddexp(0.0, past / width)
