"""Where a search for spectral masses begins."""

from typing import TYPE_CHECKING

import numpy as np

from stablefit.laws.batches import Loadings
from stablefit.laws.sphere import random_directions
from stablefit.models.survey import Survey

if TYPE_CHECKING:
    from stablefit.models.spectral.model import SpectralModel


def spectral_starts(model: "SpectralModel", surveyed: Survey, rng: np.random.Generator) -> Loadings:
    """Outliers lie along the masses, so most starts pick some that are far apart, as k-means++ does."""
    masses, dimension = model.masses, model.dimension
    count = int(np.clip(1200 // (masses * dimension * dimension), 4, 24))
    radii = np.hypot.reduce(surveyed.whitened, axis=1)
    outer = np.argsort(-radii)[: max(3 * masses, len(radii) // 25)]
    outliers = surveyed.whitened[outer] / radii[outer, None]
    directions = random_directions((count, masses, dimension), rng)
    for start in directions[: count - count // 4]:
        gaps = np.ones(len(outliers))
        for mass in range(masses):
            chances = (gaps**2 + 1e-9) / (5 + np.arange(len(outliers)))
            start[mass] = outliers[rng.choice(len(outliers), p=chances / chances.sum())]
            cosines = outliers @ start[mass]
            gaps = np.minimum(gaps, 1 - (np.abs(cosines) if model.symmetric else cosines))
    vectors = min(1, surveyed.rank / masses) ** (1 / surveyed.alpha) * directions @ surveyed.axes.T
    return model.loadings(np.full(count, min(surveyed.alpha, 1.9)), vectors, np.tile(surveyed.centre, (count, 1)))
