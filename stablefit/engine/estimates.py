"""The rows of mmse.csv: each parameter's posterior mean (MMSE estimate), sd between replicates, and posterior sd."""

import numpy as np

from stablefit.analysis.marginals import Marginals
from stablefit.arrays import Array
from stablefit.models.base import Model
from stablefit.store.results import Draws, Mmse


def replicate_means(model: Model, draws: Draws) -> Array:
    shares = [(draws.rows[own], draws.weights[own]) for own in draws.by_replicate()]
    return np.array([model.centre_of(rows, weights / weights.sum()) for rows, weights in shares])


def mmse_rows(model: Model, truth: Array, marginals: Marginals, draws: Draws) -> dict[str, Mmse]:
    between = np.full(len(truth), np.nan)
    if len(draws.by_replicate()) > 1:
        between = model.deviations(replicate_means(model, draws), marginals.mean).std(axis=0, ddof=1)
    table = np.column_stack([truth, marginals.mean, between, marginals.sd]).tolist()
    return {name: Mmse(*row) for name, row in zip(model.names, table, strict=True)}
