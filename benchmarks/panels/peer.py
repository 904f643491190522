"""multiarch's GJR margins with a DCC-t correlation, refitted on the same windows as the factor model."""

import time
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.panels.cases import LEVEL, REFIT, Case

# Beyond this many columns the peer's documentation advises its composite likelihood.
FULL_LIKELIHOOD_UP_TO = 50

Forecasts = dict[str, np.ndarray]
"""`joint_log_density` by day; `seconds`; and `loss KIND` and `var KIND`, of shape (days, portfolios of that kind)."""


def peer_forecasts(case: Case, cache: Path | None) -> Forecasts:
    """From the cache folder if it has them. The seconds are then those of the run that filled it."""
    file = cache / f"multiarch-{case.name}.npz" if cache else None
    if file and file.exists():
        return dict(np.load(file))
    # A small fit first, so that the peer's time leaves out its compilation.
    _block(case, case.returns.to_numpy()[: case.window + 1, :3])
    began = time.process_time()
    blocks = [_scored(case, start) for start in case.starts]
    forecasts = {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}
    forecasts["seconds"] = np.array(time.process_time() - began)
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
        np.savez(file, **forecasts)
    return forecasts


def _block(case: Case, rows: np.ndarray):
    """Fitted to the window, and filtered on through the other rows, as in multiarch's own `rolling_forecast`."""
    import multiarch

    estimator = "full" if case.returns.shape[1] <= FULL_LIKELIHOOD_UP_TO else "composite"
    fitted = multiarch.DCC(rows[: case.window], vol="gjr", dist="t", estimator=estimator).fit(se=None)
    return fitted.apply(rows, sigma2_0=fitted.sigma2[0])


def _scored(case: Case, start: int) -> Forecasts:
    rows = case.returns.to_numpy()[start - case.window : start + REFIT]
    filtered = _block(case, rows)
    coming = rows[case.window :]
    means = filtered.conditional_mean[case.window :]
    covariances = filtered.conditional_covariance[case.window :]
    quantile = stats.t.ppf(1 - LEVEL, filtered.nu) * np.sqrt((filtered.nu - 2) / filtered.nu)

    least = np.linalg.solve(covariances, np.ones((*coming.shape, 1))).swapaxes(1, 2)
    daily = {kind: np.broadcast_to(fixed, (len(coming), *fixed.shape)) for kind, fixed in case.portfolios.items()}
    daily["min-variance"] = least / least.sum(axis=2, keepdims=True)

    forecasts = {"joint_log_density": filtered.loglik_obs[case.window :]}
    for kind, weights in daily.items():
        sds = np.sqrt((weights @ covariances * weights).sum(axis=2))
        forecasts[f"loss {kind}"] = -np.einsum("tpi,ti->tp", weights, coming)
        forecasts[f"var {kind}"] = -(np.einsum("tpi,ti->tp", weights, means) + quantile * sds)
    return forecasts
