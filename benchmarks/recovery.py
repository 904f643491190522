"""How well known multivariate laws are recovered: python benchmarks/recovery.py [tuned|paper|large]..."""

import sys
import time

import numpy as np
from designs import PAPER_DESIGNS, Design, elliptical_sample, row_of

import stablefit
from stablefit.config.yaml_file import find_config, load_config
from stablefit.laws.sphere import random_directions

# An error of this many posterior sds, and this size, counts as a confident answer in a wrong mode.
WRONG_SDS, WRONG_SIZE = 4, 0.3


def paper_design(name: str, config_name: str, data_sets: int) -> None:
    config, design, rng = load_config(find_config(config_name)), PAPER_DESIGNS[name], np.random.default_rng(3)
    settings = config.model_dump(include={"model", "summary", "sampler"}) | {"data.standardise": False}
    outcomes, sizes, seconds = [], [], []
    for _ in range(data_sets):
        started = time.process_time()
        fit = stablefit.fit(design.sample(rng), method="abc", settings=settings)
        seconds.append(time.process_time() - started)
        outcomes.append(design.errors(fit))
        sizes.append(fit.summary()["diagnostics"]["ess"])
    errors, sds = np.array(outcomes).swapaxes(0, 1)
    wrong = ((errors > WRONG_SDS * sds) & (errors > WRONG_SIZE)).any(axis=1).sum()
    print(f"{config_name}, {data_sets} data sets: α, weights, directions")
    print(row_of("  median absolute error", np.median(errors, axis=0), 3))
    print(row_of("  median posterior sd", np.median(sds, axis=0), 3))
    print(f"  ESS median {np.median(sizes):.0f}, least {min(sizes):.0f}; confident and wrong in {wrong}")
    print(f"  CPU seconds, with the set-up: median {np.median(seconds):.1f}, most {max(seconds):.1f}", flush=True)


def large(data_sets: int = 5) -> None:
    rng = np.random.default_rng(5)
    for _ in range(data_sets):
        while np.abs(np.triu((directions := random_directions((5, 5), rng)) @ directions.T, 1)).max() > 0.5:
            pass
        design, started = Design(1.7, np.full(5, 0.2), directions, 2000), time.process_time()
        fit = stablefit.fit(design.sample(rng), family="spectral", masses=5)
        worst, method = design.errors(fit)[0][-5:].max(), fit.summary()["method"]
        print(
            f"d = k = 5, {method}: worst direction {worst:.3f} rad, {time.process_time() - started:.0f} s", flush=True
        )
    for _ in range(data_sets):
        factors = random_directions((10, 12), rng)
        shape, started = factors @ factors.T, time.process_time()
        parameters = stablefit.fit(elliptical_sample(1.7, shape, 2000, rng), family="elliptical").summary()[
            "parameters"
        ]
        errors = [figures["mean"] for name, figures in parameters.items() if name.startswith("rho")]
        errors -= shape[np.triu_indices(10, 1)]
        print(
            f"elliptical, d = 10: α off by {abs(parameters['alpha']['mean'] - 1.7):.3f}, correlations by "
            f"{np.sqrt(np.mean(errors**2)):.3f} (rms), {time.process_time() - started:.0f} s",
            flush=True,
        )


if __name__ == "__main__":
    studies = sys.argv[1:] or ["tuned", "paper", "large"]
    for design_name, paper_config in zip(PAPER_DESIGNS, ("bi_k2_t20", "bi_k3_t20", "tri_k2"), strict=True):
        if "tuned" in studies:
            paper_design(design_name, f"{design_name}_tuned", 20)
        if "paper" in studies:
            paper_design(design_name, paper_config, 5)
    if "large" in studies:
        large()
