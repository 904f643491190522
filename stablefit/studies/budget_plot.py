"""The plot of the c2st score (see `c2st.py`) against the simulation budget, for a study that sweeps the budget."""

from collections import defaultdict
from itertools import cycle
from typing import TYPE_CHECKING, Any, NamedTuple

from stablefit.analysis.study_record import StudyScores
from stablefit.reporting.plots.panels import TRUTH, label, styled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BUDGET_KEY = "sampler.max_simulations"
# Past this many lines the colours repeat.
_MOST_LINES = 10
# The error bars' half-width, in Monte Carlo standard errors.
_REACH = 2


class _Point(NamedTuple):
    budget: float
    c2st: float
    error: float


def budget_lines(study: StudyScores) -> dict[str, list[_Point]]:
    """The points of one line for each combination of the other swept keys. Empty unless the budget is swept."""
    lines = defaultdict(list)
    for cell in study.cells:
        others = dict(cell.labels)
        try:
            budget = float(others.pop(BUDGET_KEY))
        except (KeyError, ValueError):
            # The budget is not swept, or this cell has no limit.
            continue
        if cell.c2st:
            lines[", ".join(others.values())].append(_Point(budget, cell.c2st.value, cell.c2st.error or 0))
    return {name: sorted(points) for name, points in lines.items()}


def budget_figure(study: StudyScores) -> "Figure":
    from matplotlib.figure import Figure

    lines = budget_lines(study)
    shown = list(lines)[:_MOST_LINES]
    key = f"Dashed: the exact posterior. Bars: ± {_REACH} Monte Carlo errors."
    if len(shown) < len(lines):
        key += f" {len(shown)} of {len(lines)} lines are shown."
    with styled():
        figure = Figure(figsize=(7, 4), layout="constrained")
        axes = figure.subplots()
        handles: list[Any] = []
        for name, marker in zip(shown, cycle("osD^v")):
            budgets, scores, errors = zip(*lines[name], strict=True)
            handles.append(axes.errorbar(budgets, scores, [_REACH * error for error in errors], marker=marker))
        axes.axhline(0.5, color=TRUTH, linestyle="--", linewidth=0.8)
        axes.set(xscale="log", xlabel="budget of simulations", ylabel="c2st", ylim=(0.47, 1.02))
        swept = sorted({point.budget for name in shown for point in lines[name]})
        axes.set_xticks(swept, [f"{budget:,.0f}" for budget in swept])
        axes.minorticks_off()
        axes.set_title(f"{study.name}\n{key}", loc="left")
        if any(shown):
            figure.legend(handles, [label(name) for name in shown], loc="outside right center", frameon=False)
    return figure
