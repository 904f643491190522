"""Keeps the likelihood of a coarsely quoted series bounded.

Suppose that a share s of the values are equal. As the scale γ shrinks around them, each gains a factor 1/γ in density.
With tail index a, each of the others loses only γ^a. So the likelihood has a limit only if a > s / (1 - s).
"""

from dataclasses import replace
from math import ceil

from stablefit.arrays import Array
from stablefit.data.quality.checks import commonest_value
from stablefit.errors import InputError
from stablefit.models.priors import Fixed, Prior
from stablefit.models.series.innovations.base import Innovations

# The default prior is narrowed only up to here. Beyond, it would rule out the indices that real returns have.
_HIGHEST_DEFAULT_FLOOR = 1.2


def default_priors_for_ties(innovations: Innovations, values: Array) -> dict[str, Prior]:
    """The tail index's default prior, cut off below if the ties in this column need that. Otherwise nothing."""
    index = innovations.tail_index
    if index is None or index.default_prior is None or isinstance(index.default_prior, Fixed):
        return {}
    if not len(values):
        # A study that draws its laws from the priors asks for them before there are any data.
        return {}
    _, share = commonest_value(values)
    if _is_bounded(innovations, {index.name: index.default_prior}, share) or _floor(share) > _HIGHEST_DEFAULT_FLOOR:
        return {}
    return {index.name: replace(index.default_prior, low=_floor(share))}


def require_few_ties(innovations: Innovations, priors: dict[str, Prior], values: Array) -> None:
    value, share = commonest_value(values)
    index = innovations.tail_index
    if index and not _is_bounded(innovations, priors, share):
        remedy = f", or start {index.name}'s prior at {_floor(share):g}" if _floor(share) < index.high else ""
        raise InputError(
            f"{share:.0%} of the values are {value:zg}, and with so many ties the likelihood has no limit as the scale "
            f"shrinks; drop the rows on which nothing happened{remedy}"
        )


def _is_bounded(innovations: Innovations, priors: dict[str, Prior], share: float) -> bool:
    return share <= 1 - 1 / (1 + innovations.least_tail_index(priors))


def _floor(share: float) -> float:
    """A round tail index, safely above s / (1 - s)."""
    return ceil(10 * share / (1 - share) + 1) / 10 if share < 1 else float("inf")
