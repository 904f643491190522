"""A large sample as about a thousand weighted points, over which a smooth function has nearly the same sum."""

import numpy as np

from stablefit.arrays import Array

# Below this count, condensing saves too little.
_LEAST_COUNT = 2000
# A group holds at most these shares of all the values, and of those that lie beyond it in its tail.
_SHARE_OF_ALL, _SHARE_OF_TAIL = 1 / 400, 0.05


def condensed(x: Array) -> tuple[Array, Array]:
    """Points, and how many values each stands for. The most extreme values stand for themselves."""
    if len(x) <= _LEAST_COUNT:
        return x, np.ones(len(x))
    lower = [1]
    while (edge := lower[-1] + max(1, int(min(_SHARE_OF_ALL * len(x), _SHARE_OF_TAIL * lower[-1])))) < len(x) / 2:
        lower.append(edge)
    groups = np.split(np.sort(x), [*lower, *(len(x) - edge for edge in reversed(lower))])
    points, counts = np.hstack([_gauss_rule(group) for group in groups])
    return points, counts


def _gauss_rule(group: Array) -> Array:
    """Two points and their counts, which have the first three moments of these sorted values."""
    width = group[-1] - group[0]
    if not width:
        return np.array([[group[0]], [len(group)]])
    places = (group - group[0]) / width
    deviations = places - places.mean()
    sd = np.sqrt(deviations @ deviations / len(group))
    half_skew = np.square(deviations) @ deviations / len(group) / sd**3 / 2
    nodes = half_skew + np.array([-1, 1]) * np.hypot(1, half_skew)
    return np.array([group[0] + width * (places.mean() + sd * nodes), len(group) / (1 + nodes**2)])
