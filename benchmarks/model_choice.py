"""How often the default fit of two columns picks the true model: python benchmarks/model_choice.py"""

import time
from collections import Counter
from functools import partial

import numpy as np
from designs import PAPER_DESIGNS, elliptical_sample

import stablefit

DATA_SETS, COUNT = 20, 1000
SOURCES = {
    "spectral, 2 masses": partial(PAPER_DESIGNS["bi_k2"].sample, count=COUNT),
    "spectral, 3 masses": partial(PAPER_DESIGNS["bi_k3"].sample, count=COUNT),
    "elliptical": partial(elliptical_sample, 1.7, np.array([[1, 0.5], [0.5, 1]]), COUNT),
}

if __name__ == "__main__":
    for truth, source in SOURCES.items():
        rng, chosen, seconds = np.random.default_rng(7), Counter(), []
        for _ in range(DATA_SETS):
            started = time.process_time()
            summary = stablefit.fit(source(rng)).summary()
            seconds.append(time.process_time() - started)
            chosen[summary["family"], summary["masses"]] += 1
        print(
            f"{truth}: {dict(chosen)}; CPU seconds: median {np.median(seconds):.0f}, most {max(seconds):.0f}",
            flush=True,
        )
