"""Starting points for the multi-start search for the spectral masses."""

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Loadings
from stablefit.laws.multi.sphere import random_directions
from stablefit.models.spectral.family import SpectralFamily
from stablefit.models.spectral.separation import separated_law
from stablefit.models.survey import MANY_COLUMNS, Survey

# One local optimisation costs about k d² units of work. This budget sets the number of starts, within the bounds below.
_EFFORT = 1200
_FEWEST_STARTS = 4
_MOST_STARTS = 24
# One start in this many has random directions, in case the outliers are misleading.
_RANDOM_EVERY = 4
# One observation in this many counts as an outlier, but there are at least `_OUTLIERS_PER_MASS` for each mass.
_ROWS_PER_OUTLIER = 25
_OUTLIERS_PER_MASS = 3
# An outlier's chance of being picked is proportional to 1 / (_RANK_OFFSET + its rank).
_RANK_OFFSET = 5
# A floor on each outlier's chance, for when all the outliers lie along directions already picked.
_LEAST_GAP = 1e-9
# Starts keep α below 2, where the directions are not identified.
_HIGHEST_ALPHA = 1.9
# Extra masses, added to the ICA estimate, start with their vectors shortened by this factor.
_EXTRA_LENGTH = 0.6


def spectral_starts(model: SpectralFamily, surveyed: Survey, rng: np.random.Generator) -> Loadings:
    """The starting laws. With many columns they come from ICA, because other starts seldom find every mass."""
    dimension = model.dimension
    if dimension < MANY_COLUMNS or min(surveyed.rank, model.masses) < dimension or not model.exchangeable:
        return _starts_at_outliers(model, surveyed, rng)
    separated = separated_law(surveyed, model.beta, rng)
    if model.masses == dimension:
        return separated
    starts = separated[np.zeros(_FEWEST_STARTS, int)]
    extra = _EXTRA_LENGTH * _starts_at_outliers(model, surveyed, rng).vectors[:_FEWEST_STARTS, dimension:]
    return model.loadings(starts.alpha, np.concatenate([starts.vectors, extra], axis=1), starts.centre)


def _starts_at_outliers(model: SpectralFamily, surveyed: Survey, rng: np.random.Generator) -> Loadings:
    """Starts whose masses mostly point at outliers, since extreme observations lie close to the masses' directions."""
    masses = model.masses
    count = int(np.clip(_EFFORT // (masses * model.dimension**2), _FEWEST_STARTS, _MOST_STARTS))
    outliers = _outlier_directions(surveyed.whitened, masses)
    directions = random_directions((count, masses, model.dimension), rng)
    for start in range(count - count // _RANDOM_EVERY):
        directions[start] = _far_apart(outliers, masses, model.symmetric, rng)
    length = min(1, surveyed.rank / masses) ** (1 / surveyed.alpha)
    vectors = length * directions @ surveyed.axes.T
    alpha = np.full(count, min(surveyed.alpha, _HIGHEST_ALPHA))
    return model.loadings(alpha, vectors, np.tile(surveyed.centre, (count, 1)))


def _outlier_directions(whitened: Array, masses: int) -> Array:
    """Unit vectors towards the observations farthest from the centre, farthest first."""
    radii = np.hypot.reduce(whitened, axis=1)
    count = max(_OUTLIERS_PER_MASS * masses, len(radii) // _ROWS_PER_OUTLIER)
    farthest = np.argsort(-radii)[:count]
    return whitened[farthest] / radii[farthest, None]


def _far_apart(outliers: Array, count: int, either_sign: bool, rng: np.random.Generator) -> Array:
    """Pick `count` well-separated directions by k-means++ seeding, with a preference for the larger outliers."""
    picked = []
    gaps = np.ones(len(outliers))
    for _ in range(count):
        chances = (gaps**2 + _LEAST_GAP) / (_RANK_OFFSET + np.arange(len(outliers)))
        picked.append(outliers[rng.choice(len(outliers), p=chances / chances.sum())])
        cosines = outliers @ picked[-1]
        gaps = np.minimum(gaps, 1 - (np.abs(cosines) if either_sign else cosines))
    return np.array(picked)
