"""The accuracy of the methods on a user's own model.

closed-form   learned ABC with 30 statistics, 28 of them noise, against a posterior that is known
square        the same for a parameter that acts through its square, and so has two modes
calibration   whether the truth's rank is uniform under abc and rejection, over data sets from the prior
toads         the real toads, against the published chain
volatility    method exact on Priddle and Drovandi's two series, against an independent grid filter

The last two read the folder that STABLEFIT_REFERENCE_DATA names.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import stats

import stablefit
from stablefit.studies.c2st import DRAWS, c2st, equally_weighted

ROOT = Path(__file__).parents[1]
TOYS = ROOT / "tests" / "methods" / "simulation" / "toy_models.py"
EXAMPLES = ROOT / "examples" / "simulators"
WAITS = {"simulator": "waits", "priors": {"rate": [0.1, 8], "mean": [-3, 3]}}
# Means and sds. The toads' are those of Drovandi and Frazier's stored chain, from 50,000,000 simulations.
TOADS = {"alpha": (1.667, 0.099), "gamma": (33.9, 2.5), "p0": (0.609, 0.028)}
VOLATILITY = {
    "alpha_1.2": {"alpha": (1.247, 0.175), "beta": (0.25, 0.26)},
    "alpha_0.7": {"alpha": (0.708, 0.097), "beta": (0.65, 0.15)},
}


def fit_to(values: np.ndarray, config: dict) -> stablefit.Fit:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        np.savetxt(path, values, delimiter=",")
        return stablefit.run({**config, "data": str(path)}, plugin=TOYS, jobs=1)


def against(fit: stablefit.Fit, reference: dict[str, tuple[float, float]]) -> str:
    frame = fit.to_frame()
    return "; ".join(
        f"{name} {frame['mean'][name]:.3f} ({frame['sd'][name]:.3f}): "
        f"shift {(frame['mean'][name] - mean) / sd:+.2f} sd, sd ratio {frame['sd'][name] / sd:.2f}"
        for name, (mean, sd) in reference.items()
    )


def closed_form(options: argparse.Namespace) -> None:
    for seed in range(options.seeds):
        rng = np.random.default_rng(seed)
        times, values = rng.exponential(1 / 2, 20), rng.normal(1, 1, 20)
        laws = {"rate": stats.gamma(21, scale=1 / times.sum()), "mean": stats.norm(values.mean(), 20**-0.5)}
        exact = np.column_stack([law.rvs(DRAWS, random_state=rng) for law in laws.values()])
        for budget in (10_000, 100_000):
            config = {"seed": seed, "model": WAITS, "sampler": {"max_simulations": budget}}
            config["summary"] = {"function": "means_and_noise", "learn": True}
            fit = fit_to(np.column_stack([times, values]), config)
            score = c2st(equally_weighted(np.column_stack(list(fit.draws.values())), fit.weights), exact)
            moments = {name: (law.mean(), law.std()) for name, law in laws.items()}
            print(f"data set {seed}, {budget:>7,} simulations: c2st {score:.3f}; {against(fit, moments)}")


def square(options: argparse.Namespace) -> None:
    for seed in range(options.seeds):
        values = np.random.default_rng(seed).normal(1.5**2, 1, 50)
        config = {"seed": seed, "model": {"simulator": "squared", "priors": {"root": [-2, 3]}}}
        config |= {"summary": {"function": "mean_and_noise", "learn": True}, "sampler": {"max_simulations": 10_000}}
        fit = fit_to(values, config)
        root = fit.draws["root"]
        ratio = np.sqrt(np.cov(root**2, aweights=fit.weights) * len(values))
        warned = any("separate modes" in warning for warning in fit.summary()["warnings"])
        print(f"data set {seed}: {fit.weights @ (root > 0):.2f} above 0; sd ratio of the square {ratio:.2f}; {warned=}")


def calibration(options: argparse.Namespace) -> None:
    config = {"data": {"law": "prior", "n": 20, "sets": options.sets}, "model": WAITS, "against_exact": False}
    learned = {"method": "abc", "summary": {"function": "means_and_noise", "learn": True}}
    plain = {"method": "rejection", "summary": {"function": "means"}}
    for method, budget in ((learned, 4000), (plain, 4000), (plain, 100_000)):
        sampler = {"sampler": {"max_simulations": budget}}
        print(stablefit.run(config | method | sampler, plugin=TOYS, jobs=options.jobs), "\n")


def toads(options: argparse.Namespace) -> None:
    for seed in range(1, options.seeds + 1):
        settings = {"data": reference_file("toads_real.csv"), "seed": seed, "sampler.max_simulations": 100_000}
        fit = stablefit.run(EXAMPLES / "toads.yaml", plugin=EXAMPLES / "toads.py", settings=settings, jobs=1)
        print(f"seed {seed}: {against(fit, TOADS)}", flush=True)


def volatility(options: argparse.Namespace) -> None:
    for column, reference in VOLATILITY.items():
        data = {"file": reference_file("stable_sv_priddle_drovandi.csv"), "columns": column}
        started = time.perf_counter()
        settings = {"data": data, "method": "exact"}
        fit = stablefit.run(EXAMPLES / "volatility.yaml", plugin=EXAMPLES / "volatility.py", settings=settings, jobs=1)
        print(f"{column}: {against(fit, reference)}; {time.perf_counter() - started:.1f} s")


def reference_file(name: str) -> str:
    if not (folder := os.environ.get("STABLEFIT_REFERENCE_DATA")):
        raise SystemExit(f"set STABLEFIT_REFERENCE_DATA to the folder that holds {name}")
    return str(Path(folder) / name)


def main() -> None:
    parts = {part.__name__.replace("_", "-"): part for part in (closed_form, square, calibration, toads, volatility)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--sets", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
