"""Tables 1 to 4: the published figures beside ours."""

from collections.abc import Callable, Sequence
from math import isnan

import numpy as np

from stablefit.arrays import Array
from stablefit.data.rates import CURRENCIES, exchange_rates
from stablefit.models.parameters import Role
from stablefit.reporting.paper import published
from stablefit.reporting.paper.catalogue import Catalogue, bundled_experiment
from stablefit.reporting.paper.entries import PUBLISHED, Cell, Panel, Row, Table, symbol

_UNIVARIATE = ("alpha", "beta", "gamma", "delta")
_EPSILON = "epsilon"
_STOP = "ε at the stop"
_KEY = (
    "Published: as printed by Peters, Sisson and Fan, for their data. Ours: the paper's settings, on our data. "
    "Tuned: the efficient summary. Exact: the posterior from the likelihood itself.",
    "(Round brackets): sd of the estimate between replicate samplers. [Square brackets]: posterior sd, or the "
    "standard error of a point estimate. ε: the tolerance at which the sampler stopped, comparable only within one "
    "summary. A star marks a run that did not converge.",
)
_ANGLES = "Angles are in radians, and masses are numbered to match the truth after the fit."


def _ours(catalogue: Catalogue, name: str | None, quantity: str) -> Cell:
    if name is None:
        return Cell()
    if (run := catalogue.find(name)) is None:
        return Cell(quantity, run_name=name)
    if quantity == _EPSILON:
        return Cell(quantity, run.epsilon, run_name=name, run=run) if run.epsilon else Cell()
    row = run.estimates.mmse[quantity]
    between, within = (None if isnan(sd) else sd for sd in (row.mc_sd, row.posterior_sd))
    if run.estimates.summary.is_point_estimate:
        return Cell(quantity, row.mean, standard_error=within, run_name=name, run=run)
    return Cell(quantity, row.mean, between, within, run_name=name, run=run)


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


def _table_1(catalogue: Catalogue) -> tuple[str, list[Panel], list[str]]:
    summaries = [f"uni_s{number}" for number in range(1, 6)]
    ours = ["uni_buckle", "uni_lombardi", *summaries, "uni_tuned", "uni_exact"]
    standardised = [None, None, *(f"{name}_std" for name in summaries), None, None]
    draws = ["uni_s1", "uni_s1_p5", "uni_s1_p10", "uni_s1_p20"]
    headings = {name: f"{symbol(name)} (true {value:g})" for name, value in _truth("uni_s1").items()}

    methods = {
        heading: [
            Row(PUBLISHED, [*(_published(text, name) for text in published.TABLE_1[name]), Cell(), Cell()]),
            _by_run(catalogue, "ours", ours, name),
            _by_run(catalogue, "ours, std", standardised, name),
        ]
        for name, heading in headings.items()
    }
    methods[_STOP] = [
        _by_run(catalogue, "ours", [None, None, *ours[2:-1], None], _EPSILON),
        _by_run(catalogue, "ours, std", standardised, _EPSILON),
    ]
    by_draws = {
        heading: [_by_run(catalogue, "ours", draws, name)] for name, heading in {**headings, _EPSILON: _STOP}.items()
    }
    panels = [
        Panel(
            "Samplers and summaries", ["Buckle", "Lombardi", "S1", "S2", "S3", "S4", "S5", "tuned", "exact"], methods
        ),
        Panel("S1 with P simulations for each particle", ["P = 1", "P = 5", "P = 10", "P = 20"], by_draws),
    ]
    note = (
        "Std: the data are standardised by their median and interquartile range. "
        "Our Buckle and Lombardi columns use the same priors as the others."
    )
    return "Posterior means for a univariate stable law", panels, [note]


def _spectral_panel(
    catalogue: Catalogue, title: str, printed: dict[str, tuple[list[str], str]], efficient: dict[str, str]
) -> Panel:
    """`printed` has the published cells and our run for each heading. `efficient` has the run for each label."""
    truth = _truth(efficient["tuned"])
    model = bundled_experiment(efficient["tuned"]).setup.model
    names = [
        "alpha",
        "mu1",
        *(model.names[place] for role in (Role.ANGLE, Role.WEIGHT) for place in model.places(role)),
    ]

    def ours(label: str, run: str) -> Row:
        stop = _ours(catalogue, run, _EPSILON) if catalogue.find(run) else Cell()
        return Row(label, [*(_ours(catalogue, run, name) for name in names), stop])

    groups = {"": [Row("true", [*(Cell(name, truth[name]) for name in names), Cell()])]}
    for heading, (cells, run) in printed.items():
        groups[heading] = [Row(PUBLISHED, [*map(_published, cells, names), Cell()]), ours("ours", run)]
    groups["Beyond the paper"] = [ours(label, run) for label, run in efficient.items()]
    return Panel(title, [symbol(name) for name in (*names, _EPSILON)], groups)


def _projections(key: str) -> str:
    return "Projections along the true masses" if key == "true" else f"{key.removeprefix('t')} random projections"


def _table_2(catalogue: Catalogue) -> tuple[str, list[Panel], list[str]]:
    panels = [
        _spectral_panel(
            catalogue,
            f"k = {k} masses",
            {_projections(key): (cells, f"bi_k{k}_{key}") for key, cells in rows.items()},
            {"tuned": f"bi_k{k}_tuned"} | ({"exact": "bi_k2_exact"} if k == 2 else {}),
        )
        for k, rows in published.TABLE_2.items()
    ]
    return "Posterior means for a bivariate stable law", panels, [f"{_ANGLES} Three masses have no exact posterior."]


def _table_3(catalogue: Catalogue) -> tuple[str, list[Panel], list[str]]:
    printed = {_projections(key): (cells, "tri_k2") for key, cells in published.TABLE_3.items()}
    panel = _spectral_panel(catalogue, "k = 2 masses", printed, {"tuned": "tri_k2_tuned"})
    note = f"{_ANGLES} φ₁₂ is the second angle of the first mass. This model has no exact posterior."
    return "Posterior means for a trivariate stable law", [panel], [note]


def sample_moments(x: Array) -> dict[str, float]:
    """The kurtosis is not the excess, as in the paper."""
    z = (x - x.mean()) / x.std()
    moments = {"kurtosis": np.mean(z**4), "skewness": np.mean(z**3), "sd": x.std(ddof=1), "mean": x.mean()}
    return {name: float(value) for name, value in moments.items()}


def _table_4(catalogue: Catalogue) -> tuple[str, list[Panel], list[str]]:
    def printed(method: str, name: str) -> Row:
        cells = published.TABLE_4[method][name]
        return Row(PUBLISHED, [_published(text, name, method in published.WITH_STANDARD_ERRORS) for text in cells])

    def ours(suffixes: dict[str, str], name: str) -> list[Row]:
        return [
            _by_run(catalogue, label, [f"fx_{currency.lower()}{suffix}" for currency in CURRENCIES], name)
            for label, suffix in suffixes.items()
        ]

    def estimates(method: str, suffixes: dict[str, str]) -> dict[str, list[Row]]:
        return {symbol(name): [printed(method, name), *ours(suffixes, name)] for name in _UNIVARIATE}

    samplers = {"ours": "", "tuned": "_tuned"}
    moments = [sample_moments(exchange_rates([currency]).values[:, 0]) for currency in CURRENCIES]
    sections = {
        "Likelihood-free": estimates("abc", samplers | {"exact": "_exact"}) | {_STOP: ours(samplers, _EPSILON)},
        "Maximum likelihood": estimates("mle", {"ours": "_mle"}),
        "McCulloch's quantile estimates": estimates("mcculloch", {"ours": "_mcculloch"}),
        "Sample moments": {
            name: [printed("moments", name), Row("ours", [Cell(name, own[name]) for own in moments])]
            for name in published.TABLE_4["moments"]
        },
    }
    note = (
        "Our rates are the European Central Bank's, for business days, and are standardised for the samplers. "
        "The paper's include weekends, whose small returns lower α. Kurtosis is 3 for a Gaussian."
    )
    panels = [Panel(title, list(CURRENCIES), groups) for title, groups in sections.items()]
    return "Daily log returns of five currencies per pound, 2005 to 2007", panels, [note]


_BUILDERS: dict[int, Callable[[Catalogue], tuple[str, list[Panel], list[str]]]] = {
    1: _table_1,
    2: _table_2,
    3: _table_3,
    4: _table_4,
}


def build_table(number: int, catalogue: Catalogue) -> Table:
    """Give each table a catalogue of its own, so that its notes speak only of its runs."""
    title, panels, notes = _BUILDERS[number](catalogue)
    return Table(number, title, panels, [*_KEY, *notes, *catalogue.notes()], catalogue.commands())
