"""Random bits in bulk, from Doty-Humphrey's Small Fast Chaotic generator, SFC64.

NumPy has the same generator, but makes a function call for each word. Running several copies side by side in one loop
is many times faster.
"""

from math import ceil, prod

import numpy as np

from stablefit.arrays import Array
from stablefit.compiled.elementary import LANES
from stablefit.compiled.kernels import kernel


class RandomBits:
    """`LANES` generators, each of whose states (a, b, c and a counter) starts as 256 random bits from `rng`."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.states = rng.integers(2**64, size=(4, LANES), dtype=np.uint64)

    def words(self, shape: tuple[int, ...]) -> Array:
        """Unsigned 32-bit integers, two from each generator in turn."""
        size = prod(shape)
        outputs = np.empty((ceil(size / (2 * LANES)), LANES), np.uint64)
        _advance(outputs, *self.states)
        return outputs.ravel().view(np.uint32)[:size].reshape(shape)


@kernel
def _advance(outputs: Array, a: Array, b: Array, c: Array, counter: Array) -> None:
    """One step of every generator for each row of `outputs`."""
    steps, lanes = outputs.shape
    for step in range(steps):
        for lane in range(lanes):
            output = a[lane] + b[lane] + counter[lane]
            a[lane] = b[lane] ^ (b[lane] >> np.uint64(11))
            b[lane] = c[lane] + (c[lane] << np.uint64(3))
            c[lane] = ((c[lane] << np.uint64(24)) | (c[lane] >> np.uint64(40))) + output
            counter[lane] += np.uint64(1)
            outputs[step, lane] = output
