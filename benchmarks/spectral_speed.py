"""The time of exact spectral fits and of wide default fits: python benchmarks/spectral_speed.py [CASE...]

A case is a bundled config's name, or TRUTH,ASKED,COLUMNS,ROWS,ALPHA, where the first two are families.
"""

import sys
import time

import numpy as np
from wide_designs import wide_sample

import stablefit

CASES = [
    "bi_k3_exact",
    "spectral,spectral,10,1000,1.7",
    "spectral,spectral,20,1000,1.7",
    "elliptical,auto,5,1000,1.7",
    "elliptical,auto,10,1000,1.7",
    "spectral,auto,5,1000,1.7",
    "spectral,auto,10,1000,1.7",
]


def fitted(case: str) -> stablefit.Fit:
    if "," not in case:
        return stablefit.run(case)
    truth, asked, dimension, count, alpha = case.split(",")
    values = wide_sample(truth, float(alpha), int(dimension), int(count), np.random.default_rng(1))
    return stablefit.fit(values, family=asked, returns="none")


if __name__ == "__main__":
    for case in sys.argv[1:] or CASES:
        wall = time.perf_counter()
        cpu = time.process_time()
        summary = fitted(case).summary()
        alpha = summary["parameters"]["alpha"]
        diagnostics = summary["diagnostics"]
        print(
            f"{case}: {time.perf_counter() - wall:.1f} s, of which {time.process_time() - cpu:.1f} CPU s in this "
            f"process; {summary['family']}, {summary['masses']} masses, by {summary['method']}; "
            f"α {alpha['mean']:.3f} ± {alpha['sd']:.3f}; ESS {diagnostics['ess']:.0f}; {diagnostics['stop']}",
            flush=True,
        )
