import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from stablefit.arrays import generator
from stablefit.compiled.elementary import LANES, exp2, log2
from stablefit.compiled.kernels import kernel
from stablefit.compiled.random_bits import RandomBits


@kernel
def logs_and_powers(x, logs, powers):
    for i in range(len(x)):
        logs[i] = log2(x[i])
        powers[i] = exp2(x[i])


def compiled(values):
    """The values in single precision, their logarithms, and two to their power."""
    x = np.asarray(values, np.float32)
    logs, powers = np.empty((2, len(x)), np.float32)
    logs_and_powers(x, logs, powers)
    return x.astype(float), logs, powers


def test_log2_keeps_its_relative_precision_everywhere():
    x, logs, _ = compiled([*np.geomspace(2e-38, 3e38, 20_000), *np.linspace(0.5, 2, 20_000), 1 - 2e-7, 1, 1 + 2e-7])
    assert_allclose(logs, np.log2(x), rtol=4e-7)


def test_exp2_is_accurate_and_overflows_as_numpy_does():
    x, _, powers = compiled(np.linspace(-125, 127, 50_001))
    assert_allclose(powers, np.exp2(x), rtol=3e-7)
    extremes = [-np.inf, -1e30, -200, 128, 1e30, np.inf, np.nan]
    assert_array_equal(compiled(extremes)[2], [0, 0, 0, np.inf, np.inf, np.inf, np.nan])


def test_each_lane_of_the_random_bits_is_numpys_sfc64():
    bits = RandomBits(generator(1))
    starts = bits.states.T.copy()
    outputs = np.vstack([bits.words((5, 2 * LANES)).view(np.uint64) for _ in range(2)])
    assert len(np.unique(outputs)) == outputs.size
    for start, lane in zip(starts, outputs.T, strict=True):
        reference = np.random.SFC64()
        reference.state = reference.state | {"state": {"state": start}}
        assert_array_equal(lane, reference.random_raw(10))
