"""Tables 1 to 4 of the paper, with stablefit's results beside the published numbers."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from stablefit.arrays import Array
from stablefit.data.rates import CURRENCIES, exchange_rates
from stablefit.models.parameters import Role
from stablefit.models.univariate.family import NAMES
from stablefit.reporting.paper import published
from stablefit.reporting.paper.catalogue import Catalogue, bundled_experiment
from stablefit.reporting.tables.entries import PUBLISHED, Cell, Row, Table, TableSection, symbol

_EPSILON = "epsilon"
_STOP = "ε at the stop"
_KEY = (
    "Published: as printed by Peters, Sisson and Fan, for their data. Ours: the paper's settings, on our data. "
    "Tuned: the efficient summary. Exact: the posterior from the likelihood itself.",
    "(Round brackets): sd of the estimate between replicate samplers. [Square brackets]: posterior sd, or the "
    "standard error of a point estimate. ε: the tolerance at which the sampler stopped, comparable only within one "
    "summary. A star marks a run that did not converge.",
)
_LIMIT = (
    "Limit: the same summary, with the adaptive sampler taken as far as it goes. From ours to limit is what the "
    "printed sampler loses, and from limit to exact is mostly what the summary loses."
)
_ANGLES = "Angles are in radians, and masses are numbered to match the truth after the fit."


class _Content(NamedTuple):
    title: str
    panels: list[TableSection]
    notes: list[str]


def _ours(catalogue: Catalogue, name: str | None, quantity: str) -> Cell:
    if name is None:
        return Cell()
    run = catalogue.find(name)
    if run is None:
        return Cell(quantity, run_name=name)
    if quantity == _EPSILON:
        return Cell(quantity, run.epsilon, run_name=name, run=run) if run.epsilon else Cell()
    return Cell.of_estimate(run.estimates, quantity, name, run)


def _published(text: str, quantity: str, bracket_is_error: bool = False) -> Cell:
    value, _, bracket = text.removesuffix(")").partition(" (")
    if bracket_is_error:
        return Cell(quantity, value, standard_error=bracket or None)
    return Cell(quantity, value, replicate_sd=bracket or None)


def _truth(name: str) -> dict[str, float]:
    """The law from which a bundled config draws its data."""
    experiment = bundled_experiment(name)
    model = experiment.setup.model
    return dict(zip(model.names, experiment.truth(model).tolist(), strict=True))


def _by_run(catalogue: Catalogue, label: str, names: Sequence[str | None], quantity: str) -> Row:
    return Row(label, [_ours(catalogue, name, quantity) for name in names])


def _table_1(catalogue: Catalogue) -> _Content:
    headings = {name: f"{symbol(name)} (true {value:g})" for name, value in _truth("uni_s1").items()}
    note = (
        "Std: the data are standardised by their median and interquartile range, as they are for the limit. "
        "Our Buckle and Lombardi columns use the same priors as the others."
    )
    panels = [_by_method(catalogue, headings), _by_simulations(catalogue, headings)]
    return _Content("Posterior means for a univariate stable law", panels, [note, _LIMIT])


def _by_method(catalogue: Catalogue, headings: dict[str, str]) -> TableSection:
    summaries = [f"uni_{name.lower()}" for name in published.TABLE_1_SUMMARIES]
    runs: dict[str, list[str | None]] = {
        "ours": ["uni_buckle", "uni_lombardi", *summaries, "uni_tuned", "uni_exact"],
        "ours, std": [None, None, *(f"{name}_std" for name in summaries), None, None],
        "limit": [None, None, *(f"{name}_limit" for name in summaries), None, None],
    }
    groups = {}
    for name, heading in headings.items():
        printed = [_published(text, name) for text in published.TABLE_1[name]]
        ours = [_by_run(catalogue, label, names, name) for label, names in runs.items()]
        groups[heading] = [Row(PUBLISHED, [*printed, Cell(), Cell()]), *ours]
    # The MCMC samplers and the exact posterior have no tolerance.
    runs["ours"] = [None, None, *summaries, "uni_tuned", None]
    groups[_STOP] = [_by_run(catalogue, label, names, _EPSILON) for label, names in runs.items()]
    return TableSection(
        "Samplers and summaries", ["Buckle", "Lombardi", *published.TABLE_1_SUMMARIES, "tuned", "exact"], groups
    )


def _by_simulations(catalogue: Catalogue, headings: dict[str, str]) -> TableSection:
    runs = {"P = 1": "uni_s1", "P = 5": "uni_s1_p5", "P = 10": "uni_s1_p10", "P = 20": "uni_s1_p20"}
    quantities = headings | {_EPSILON: _STOP}
    groups = {heading: [_by_run(catalogue, "ours", list(runs.values()), name)] for name, heading in quantities.items()}
    return TableSection("S1 with P simulations for each particle", list(runs), groups)


def _spectral_panel(
    catalogue: Catalogue, title: str, printed: dict[str, tuple[list[str], str]], efficient: dict[str, str]
) -> TableSection:
    """One section of Table 2 or 3.

    `printed` maps each heading to the published cells and the name of the matching run. `efficient` maps the label of
    each row that goes beyond the paper to the name of its run.
    """
    truth = _truth(efficient["tuned"])
    model = bundled_experiment(efficient["tuned"]).setup.model
    masses = [model.names[index] for index in model.indices(Role.ANGLE) + model.indices(Role.WEIGHT)]
    names = ["alpha", "mu1", *masses]

    def ours(label: str, run: str) -> Row:
        stop = _ours(catalogue, run, _EPSILON) if catalogue.find(run) else Cell()
        return Row(label, [*(_ours(catalogue, run, name) for name in names), stop])

    groups = {"": [Row("true", [*(Cell(name, truth[name]) for name in names), Cell()])]}
    for heading, (cells, run) in printed.items():
        groups[heading] = [Row(PUBLISHED, [*map(_published, cells, names), Cell()]), ours("ours", run)]
    groups["Beyond the paper"] = [ours(label, run) for label, run in efficient.items()]
    return TableSection(title, [symbol(name) for name in (*names, _EPSILON)], groups)


def _projections(key: str) -> str:
    return "Projections along the true masses" if key == "true" else f"{key.removeprefix('t')} random projections"


def _table_2(catalogue: Catalogue) -> _Content:
    panels = []
    for k, rows in published.TABLE_2.items():
        printed = {_projections(key): (cells, f"bi_k{k}_{key}") for key, cells in rows.items()}
        beyond = {label: f"bi_k{k}_{label}" for label in ("tuned", "exact")}
        panels.append(_spectral_panel(catalogue, f"k = {k} masses", printed, beyond))
    return _Content("Posterior means for a bivariate stable law", panels, [_ANGLES])


def _table_3(catalogue: Catalogue) -> _Content:
    printed = {_projections(key): (cells, "tri_k2") for key, cells in published.TABLE_3.items()}
    panel = _spectral_panel(catalogue, "k = 2 masses", printed, {"tuned": "tri_k2_tuned"})
    note = f"{_ANGLES} φ₁₂ is the second angle of the first mass. This model has no exact posterior."
    return _Content("Posterior means for a trivariate stable law", [panel], [note])


def sample_moments(x: Array) -> dict[str, float]:
    """The sample moments of Table 4. As in the paper, the kurtosis is 3 for a Gaussian, not 0."""
    z = (x - x.mean()) / x.std()
    moments = {"kurtosis": np.mean(z**4), "skewness": np.mean(z**3), "sd": x.std(ddof=1), "mean": x.mean()}
    return {name: float(value) for name, value in moments.items()}


def _published_rates(method: str, name: str) -> Row:
    bracket_is_error = method in published.WITH_STANDARD_ERRORS
    return Row(PUBLISHED, [_published(text, name, bracket_is_error) for text in published.TABLE_4[method][name]])


def _our_rates(catalogue: Catalogue, suffixes: dict[str, str], quantity: str) -> list[Row]:
    """Rows with a cell for each currency. `suffixes` maps each row's label to the suffix of its runs' names."""
    rows = []
    for label, suffix in suffixes.items():
        names = [f"fx_{currency.lower()}{suffix}" for currency in CURRENCIES]
        rows.append(_by_run(catalogue, label, names, quantity))
    return rows


def _rate_estimates(catalogue: Catalogue, method: str, suffixes: dict[str, str]) -> dict[str, list[Row]]:
    return {symbol(name): [_published_rates(method, name), *_our_rates(catalogue, suffixes, name)] for name in NAMES}


def _rate_moments() -> dict[str, list[Row]]:
    moments = [sample_moments(exchange_rates([currency]).values[:, 0]) for currency in CURRENCIES]
    groups = {}
    for name in published.TABLE_4["moments"]:
        groups[name] = [_published_rates("moments", name), Row("ours", [Cell(name, own[name]) for own in moments])]
    return groups


def _table_4(catalogue: Catalogue) -> _Content:
    samplers = {"ours": "", "limit": "_limit", "tuned": "_tuned"}
    posteriors = _rate_estimates(catalogue, "abc", samplers | {"exact": "_exact"})
    sections = {
        "Likelihood-free": posteriors | {_STOP: _our_rates(catalogue, samplers, _EPSILON)},
        "Maximum likelihood": _rate_estimates(catalogue, "mle", {"ours": "_mle"}),
        "McCulloch's quantile estimates": _rate_estimates(catalogue, "mcculloch", {"ours": "_mcculloch"}),
        "Sample moments": _rate_moments(),
    }
    note = (
        "Our rates are the European Central Bank's, for business days, and are standardised for the samplers. "
        "The paper's include weekends, whose small returns lower α. Kurtosis is 3 for a Gaussian."
    )
    panels = [TableSection(title, list(CURRENCIES), groups) for title, groups in sections.items()]
    return _Content("Daily log returns of five currencies per pound, 2005 to 2007", panels, [note, _LIMIT])


_BUILDERS: dict[int, Callable[[Catalogue], _Content]] = {
    1: _table_1,
    2: _table_2,
    3: _table_3,
    4: _table_4,
}


def build_table(number: int, catalogue: Catalogue) -> Table:
    """Build one table. Pass a fresh catalogue for each table, so that its notes mention only its own runs."""
    title, panels, notes = _BUILDERS[number](catalogue)
    return Table(number, title, panels, [*_KEY, *notes, *catalogue.notes()], catalogue.commands())
