"""stablefit fit"""

from pathlib import Path
from typing import Annotated, Any

import typer

from stablefit.cli.output import interruptible, print_paragraph, print_warnings
from stablefit.cli.run import Force, Overrides
from stablefit.errors import InputError

_METHODS = "auto, abc, ecf, exact, mle, mcculloch, buckle, lombardi or grid."
_PRIORS = "A uniform prior, such as alpha=1.1:2; or delta=normal:MEAN:SD, or gamma=log_uniform:LOW:HIGH."
_FAMILIES = "For several columns: spectral, symmetric, elliptical or auto."
# A message about a config key is reworded for the flag that set it.
_FLAGS = {
    "model.priors.": "the prior of ",
    "model.k (masses)": "--masses",
    "model.k": "--masses",
    "model.family": "--family",
    "model.parameterization": "--parameterization",
    "data.returns": "--returns",
    "data.decimal": "--decimal",
    "data.date_order": "--date-order",
}


def fit(
    file: Annotated[str, typer.Argument(help="A text, .xlsx or .npy file, or - for standard input.")],
    column: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A column to fit, by name or position. Repeat for several.")
    ] = None,
    returns: Annotated[
        str | None, typer.Option(metavar="log|simple|diff|none", help="[default: log for dated prices]")
    ] = None,
    method: Annotated[str, typer.Option(metavar="NAME", help=_METHODS)] = "auto",
    family: Annotated[str, typer.Option(metavar="NAME", help=_FAMILIES)] = "auto",
    masses: Annotated[str, typer.Option(metavar="K|auto", help="The number of masses, or of pairs.")] = "auto",
    prior: Annotated[list[str] | None, typer.Option(metavar="NAME=LOW:HIGH", help=_PRIORS)] = None,
    fix: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Hold a parameter, as in beta=0.")] = None,
    parameterization: Annotated[
        str | None, typer.Option(metavar="S0|S1", help="[default: S0 for one column, S1 for several]")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same result.")] = 1,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a results folder, for risk and report.")
    ] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
    decimal: Annotated[str | None, typer.Option(metavar="point|comma", help="The file's decimal mark.")] = None,
    date_order: Annotated[str | None, typer.Option(metavar="dmy|mdy", help="How the file writes dates.")] = None,
    overrides: Overrides = None,
    force: Force = False,
) -> None:
    """Fit a stable law to a file, with no settings needed."""
    with interruptible(resumable=out is not None):
        from stablefit.api.fitting import fit_config, fit_results
        from stablefit.cli.monitor import stderr_monitor
        from stablefit.config.yaml_file import parse_overrides
        from stablefit.reporting.wording import aligned, headline, model_table, parameter_table
        from stablefit.store.format import summary_json

        priors = {name: _prior(text) for name, text in _assignments("--prior", prior, "alpha=1.1:2").items()}
        fixed = _assignments("--fix", fix, "beta=0")
        settings = {"data.decimal": decimal, "data.date_order": date_order} | parse_overrides(overrides or [])
        try:
            config = fit_config(
                column, returns, method, family, masses, priors, fixed, parameterization, seed, settings
            )
            with stderr_monitor() as monitor:
                summary = fit_results(file, config, out, force, monitor).estimates.summary
        except InputError as error:
            raise InputError(_in_flags(str(error))) from None
    if json:
        print(summary_json(summary), end="")
    else:
        print(*headline(summary), "", aligned(parameter_table(summary)), sep="\n")
        if summary["models"]:
            print("\n" + aligned(model_table(summary)))
        print_paragraph(summary["check"]["verdict"])
    print_warnings(summary["warnings"])


def _assignments(flag: str, given: list[str] | None, example: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for assignment in given or []:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or (flag == "--prior" and ":" not in text):
            raise InputError(f"{flag} is written like {example}, not {assignment!r}")
        if name in values:
            raise InputError(f"{flag} names {name} twice; keep one")
        values[name] = text
    return values


def _prior(text: str) -> Any:
    parts = text.split(":")
    return {parts[0]: parts[1:]} if len(parts) == 3 else parts


def _in_flags(message: str) -> str:
    for key, flag in _FLAGS.items():
        message = message.replace(key, flag)
    return message
