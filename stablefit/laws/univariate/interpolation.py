"""Cubic interpolation on an even grid."""

from typing import TypeVar

from stablefit.arrays import Array

Offset = TypeVar("Offset", float, Array)


def cubic_weights(offset: Offset) -> list[Offset]:
    """Lagrange's weights on the nodes -1, 0, 1 and 2, for a point at this offset from 0."""
    outer = offset * (offset - 1) / 6
    inner = (offset + 1) * (offset - 2) / 2
    return [outer * (2 - offset), inner * (offset - 1), -inner * offset, outer * (offset + 1)]
