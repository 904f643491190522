"""Typed results as named arrays, which is how they are stored and sent without pickles."""

from dataclasses import fields
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from stablefit.arrays import Array

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Record = dict[str, Array]
Typed = TypeVar("Typed", bound="DataclassInstance")


def packed(result: "DataclassInstance") -> Record:
    """The record of a dataclass whose fields are arrays, numbers and strings."""
    return {field.name: np.asarray(getattr(result, field.name)) for field in fields(result)}


def unpacked(kind: type[Typed], record: Record) -> Typed:
    """The inverse of `packed`. Other arrays in the record are ignored."""
    arrays = {field.name: record[field.name] for field in fields(kind)}
    return kind(**{name: array if array.ndim else array.item() for name, array in arrays.items()})
