"""A command's --help: its options in groups, the current names of the methods and families, and examples."""

from typing import Any

from typer.core import TyperCommand

EXAMPLES = {
    "fit": [
        "stablefit fit prices.csv",
        "stablefit fit prices.csv --volatility garch --tails tempered --out my-fit",
        "stablefit fit noise.wav --ar 4 --fix beta=0",
    ],
    "risk": [
        "stablefit risk my-fit --level 0.99 --horizon 10",
        "stablefit risk my-fit --data newer.csv --positions 1000000",
    ],
    "scales": ["stablefit scales my-fit --data newer.csv"],
    "backtest": ["stablefit backtest prices.csv --out my-backtest"],
    "report": ["stablefit report my-fit"],
    "run": ["stablefit run uni_s1 --set replicates=2", "stablefit run study.yaml --plugin summaries.py"],
    "compare": ["stablefit compare results/uni_s1 results/uni_exact --format markdown"],
    "table": ["stablefit table 1 --format latex"],
    "figure": ["stablefit figure 1 --out figures"],
    "simulate": ["stablefit simulate -n 1000 --alpha 1.7 --beta 0.5 --seed 1"],
}


class GroupedCommand(TyperCommand):
    """Prints options in groups. Typer does so only in its rich help, which is slower to import than a fit is to run."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                usage, text = record
                groups.setdefault(_group_of(parameter), []).append((usage, _with_table_names(text)))
        for title, records in groups.items():
            with formatter.section(title):
                formatter.write_dl(records)
        with formatter.section("Examples"):
            for line in EXAMPLES[self.name or ""]:
                formatter.write(f"  {line}\n")


def _group_of(parameter: Any) -> str:
    ungrouped = "Arguments" if parameter.param_type_name == "argument" else "Options"
    group = getattr(parameter, "rich_help_panel", None)
    return group if isinstance(group, str) else ungrouped


def _with_table_names(text: str) -> str:
    """Fill in {methods} and {families}. Their tables import NumPy, so they are loaded only if the text needs them."""
    if "{methods}" not in text and "{families}" not in text:
        return text
    from stablefit.methods.table import method_names
    from stablefit.models.families import family_names

    return text.replace("{methods}", ", ".join(method_names())).replace("{families}", ", ".join(family_names()))
