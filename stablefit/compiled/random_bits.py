"""Random bits in bulk, from Doty-Humphrey's Small Fast Chaotic generator, SFC64.

NumPy has the same generator, but makes a function call for each word, which takes several times as long as this loop.
"""

from math import prod

import numpy as np

from stablefit.arrays import Array
from stablefit.compiled.kernels import kernel


class RandomBits:
    """A stream of its own, whose starting state is drawn from `rng`."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.state = rng.integers(2**64, size=4, dtype=np.uint64)

    def words(self, shape: tuple[int, ...]) -> Array:
        """Unsigned 32-bit integers."""
        size = prod(shape)
        pairs = np.empty((size + 1) // 2, np.uint64)
        _fill_with_bits(pairs, self.state)
        return pairs.view(np.uint32)[:size].reshape(shape)


@kernel
def _fill_with_bits(words: Array, state: Array) -> None:
    a, b, c, counter = state[0], state[1], state[2], state[3]
    for i in range(len(words)):
        word = a + b + counter
        a = b ^ (b >> np.uint64(11))
        b = c + (c << np.uint64(3))
        c = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
        counter += np.uint64(1)
        words[i] = word
    state[0], state[1], state[2], state[3] = a, b, c, counter
