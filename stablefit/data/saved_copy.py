"""A results folder's own copy of the data: its file's name, and the hash by which it is recognised."""

import hashlib

import numpy as np

from stablefit.arrays import Array

DATA_FILE = "data.csv"


def hash_of(values: Array, regressors: Array | None = None) -> str:
    if regressors is not None and regressors.size:
        values = np.hstack([values, regressors])
    return hashlib.sha256(np.ascontiguousarray(values, "<f8").data).hexdigest()
