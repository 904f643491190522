"""Checks that the prior on α stays within the range for which the stable density is tabulated, α ≥ `MIN_ALPHA`."""

from stablefit.errors import InputError
from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.models.base import Model


def alpha_is_tabulated(model: Model) -> bool:
    return "alpha" not in model.priors or model.priors["alpha"].low >= MIN_ALPHA


def require_tabulated_alpha(model: Model, what: str) -> None:
    if alpha_is_tabulated(model):
        return
    other_way = ", or use method ecf" if model.spec.plain else ""
    raise InputError(
        f"{what} needs alpha of at least {MIN_ALPHA}, but its prior reaches {model.priors['alpha'].low:g}; "
        f"raise the prior's lower bound{other_way}"
    )
