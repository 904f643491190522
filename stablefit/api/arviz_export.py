"""A fit in the layout that ArviZ takes."""

from contextlib import suppress
from typing import Any

import numpy as np

from stablefit.arrays import generator, resample
from stablefit.errors import InputError
from stablefit.methods.base import CHECK_STREAM
from stablefit.store.results import Results


def inference_data(results: Results) -> Any:
    summary = results.summary
    if summary.is_point_estimate:
        raise InputError(f"method {summary.method} gives a point estimate, with no draws; fit with method auto")
    try:
        import xarray
    except ImportError:
        raise InputError("to_arviz needs xarray; install it with: pip install xarray h5netcdf h5py") from None
    chains = _equally_weighted(results)
    count, length, _ = chains.shape
    posterior = xarray.Dataset(
        {name: (("chain", "draw"), chains[..., index]) for index, name in enumerate(results.model.names)},
        {"chain": np.arange(count), "draw": np.arange(length)},
        {"inference_library": "stablefit", "method": summary.method, "parameterization": summary.parameterization},
    )
    values = results.observations.values.copy()
    observed = xarray.Dataset({"x": (("row", "column"), values)}, {"column": summary.columns})
    groups: dict[str, Any] = {"posterior": posterior, "observed_data": observed}
    with suppress(ImportError):
        import arviz

        if arviz.__version__.startswith("0."):
            return arviz.InferenceData(**groups)
    return xarray.DataTree.from_dict(groups)


def _equally_weighted(results: Results) -> np.ndarray:
    """Resampled draws, of shape (replicates, draws, parameters).

    Copies of a draw stay adjacent, so ArviZ sees them as autocorrelated and does not overstate the effective sample
    size.
    """
    rng = generator(results.summary.seed, CHECK_STREAM)
    draws = results.draws
    replicates = draws.by_replicate()
    length = min(own.stop - own.start for own in replicates)
    chosen = np.array([own.start + resample(draws.weights[own], length, rng) for own in replicates])
    return results.estimates.near_means(draws.rows[chosen])
