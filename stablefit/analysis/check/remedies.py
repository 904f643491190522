"""The flags that would mend a misfit. Each is None if it is in use, or if the model cannot take it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from stablefit.models.families import FAMILIES, describing
from stablefit.models.series.innovations.tempered import TemperedInnovations
from stablefit.models.spec import ModelSpec

_MORE_MASSES = "more --masses"
# These add parts to a model without conflict, so they can be tried together.
_ADDITIONS = {"--ar", "--volatility", "--tails"}


@dataclass(frozen=True)
class Remedies:
    spec: ModelSpec

    @property
    def volatility(self) -> str | None:
        if self.spec.has_volatility:
            return None
        return self._if_possible("--volatility garch", replace(self.spec, volatility="garch"))

    @property
    def tempering(self) -> str | None:
        if self.spec.tails == TemperedInnovations.name:
            return None
        return self._if_possible("--tails tempered", replace(self.spec, tails="tempered"))

    def more_lags(self, needed: int) -> str | None:
        """If the residuals of AR(p) follow AR(q), the data follow AR(p + q). A model may allow only fewer lags."""
        orders = range(self.spec.lags + needed, self.spec.lags, -1)
        flags = (self._if_possible(f"--ar {order}", replace(self.spec, lags=order)) for order in orders)
        return next(filter(None, flags), None)

    @property
    def changing_correlation(self) -> str | None:
        names = [family.family for family in FAMILIES if family.correlation_drifts]
        return None if not names or self.spec.family in names else f"--family {names[0]}"

    @property
    def dependence(self) -> str | None:
        """Other ways for the columns to depend on each other."""
        spec = self.spec
        if spec.has_volatility and self.changing_correlation:
            return self.changing_correlation
        quick = [family.family for family in describing(spec) if spec.dimension <= family.widest_in_choice]
        flags = [f"--family {name}" for name in dict.fromkeys(quick) if name != spec.family]
        if spec.masses is not None:
            flags.insert(0, _MORE_MASSES)
        return " or ".join(flags) or None

    def _if_possible(self, flag: str, wanted: ModelSpec) -> str | None:
        families = [family.family for family in describing(wanted)]
        if not families:
            return None
        if self.spec.family in families:
            return flag
        return f"--family {families[0]} {flag}"


def next_flags(remedies: Sequence[str], spec: ModelSpec) -> list[str]:
    """The words of one command that tries the first remedy, and with it any others that only add to the model."""
    if not remedies:
        return []
    if remedies[0].startswith(_MORE_MASSES):
        return ["--family", str(spec.family), "--masses", str((spec.masses or 0) + 1)]
    commands = [remedy.partition(" or ")[0].split() for remedy in remedies]
    additions = [words for words in commands if _ADDITIONS.intersection(words)]
    if commands[0] not in additions:
        return commands[0]
    values: dict[str, str] = {}
    for words in additions:
        values = dict(zip(words[::2], words[1::2], strict=True)) | values
    return [word for flag in sorted(values, key=" ".join(remedies).index) for word in (flag, values[flag])]
