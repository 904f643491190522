"""Rows that are equal in every column. The density at a law's centre grows exponentially with the number of columns,
so a few such rows can outweigh all the others."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array

# Ties matter once their values, rows times columns, are this share of the rows: as for one column, which warns there.
MATERIAL_SHARE = 0.05
# Rounding repeats many rows about equally. A row that is this many times as common as any other has another cause.
SPIKE_RATIO = 10


@dataclass(frozen=True)
class Ties:
    """The copies of the commonest row."""

    members: Array
    """A mask over the rows."""
    dimension: int
    all_zero: bool
    is_spike: bool
    """Whether they are a lump of their own, as holidays are, and large enough to matter."""

    @classmethod
    def of(cls, values: Array) -> "Ties":
        count, dimension = values.shape
        # A first row of zeros makes even one holiday a tie. Adding 0 turns -0 into 0.
        rows = np.vstack([np.zeros(dimension), values + 0.0])
        keys = np.ascontiguousarray(rows).view(np.dtype((np.void, rows.itemsize * dimension)))[:, 0]
        _, groups, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        second, first = np.sort(sizes)[-2:]
        members = groups[1:] == sizes.argmax()
        stands_out = first > 1 and (second == 1 or first >= SPIKE_RATIO * second)
        matters = members.sum() * dimension >= MATERIAL_SHARE * count
        return cls(members, dimension, bool(groups[0] == sizes.argmax()), bool(stands_out and matters))

    @property
    def count(self) -> int:
        return int(self.members.sum())

    @property
    def description(self) -> str:
        if self.all_zero:
            return f"{self.count:,} row{' is' if self.count == 1 else 's are'} zero in every column"
        return f"{self.count:,} rows are identical"

    def leave_no_posterior(self, lowest_alpha: float) -> bool:
        """Whether the likelihood grows without bound as the law shrinks onto these rows."""
        return (self.count - 1) * self.dimension >= (len(self.members) - self.count) * lowest_alpha
