"""The options that several commands share, and how their text becomes Python's keywords."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from stablefit.errors import InputError

DATA = "Data"
MODEL = "Model"
RUN = "Running"
OUTPUT = "Output"


def _option(group: str, metavar: str, text: str, *flags: str, **limits: Any) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=group, **limits)


Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE", help="Text, .xlsx, Parquet, WAV, MATLAB or .npy, or - for a pipe. Joined on their dates."
    ),
]
Column = Annotated[list[str] | None, _option(DATA, "NAME", "A column to fit, by name or position. Repeat for several.")]
Returns = Annotated[str | None, _option(DATA, "log|simple|diff|none", "[default: log for dated prices]")]
Date = Annotated[str | None, _option(DATA, "NAME|none", "The column that holds the time.")]
Where = Annotated[list[str] | None, _option(DATA, "NAME=VALUE", "Keep the rows with this value. May be repeated.")]
Sheet = Annotated[str | None, _option(DATA, "NAME", "A workbook's sheet.")]
Missing = Annotated[list[str] | None, _option(DATA, "VALUE|none", "A code for a missing value. May be repeated.")]
Decimal = Annotated[str | None, _option(DATA, "point|comma", "The file's decimal mark.")]
DateOrder = Annotated[str | None, _option(DATA, "dmy|mdy", "How the file writes dates.")]

Tails = Annotated[str, _option(MODEL, "stable|tempered", "Tempered tails fall exponentially far out.")]
Volatility = Annotated[str, _option(MODEL, "none|garch", "Let the scale follow the size of recent moves.")]
Lags = Annotated[int, _option(MODEL, "P", "The number of autoregressive terms.", "--ar", min=0)]
Regressor = Annotated[
    list[str] | None, _option(MODEL, "NAME", "A column that explains the fitted one. May be repeated.")
]
Family = Annotated[str, _option(MODEL, "NAME", "{families}, or auto for the most probable.")]
Masses = Annotated[str, _option(MODEL, "K|auto", "The number of masses, or of pairs.")]
Prior = Annotated[
    list[str] | None,
    _option(
        MODEL,
        "NAME=LOW:HIGH",
        "A uniform prior, such as alpha=1.1:2; or delta=normal:MEAN:SD, or gamma=log_uniform:LOW:HIGH.",
    ),
]
Fix = Annotated[list[str] | None, _option(MODEL, "NAME=VALUE", "Hold a parameter, as in beta=0.")]
Parameterization = Annotated[str | None, _option(MODEL, "S0|S1", "[default: S0 for one column, S1 for several]")]

Method = Annotated[str, _option(RUN, "NAME", "{methods}, or auto for the best that answers in seconds.")]
Seed = Annotated[int, _option(RUN, "N", "The same seed gives the same result.", min=0)]
Overrides = Annotated[
    list[str] | None, _option(RUN, "KEY=VALUE", "Set a config key, such as sampler.particles=500.", "--set")
]
Jobs = Annotated[int | None, _option(RUN, "N", "Worker processes. [default: all cores]", min=1)]
Scheduler = Annotated[str | None, _option(RUN, "ADDRESS", "Run on this Dask scheduler.")]

Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.", rich_help_panel=OUTPUT)]
Force = Annotated[
    bool, typer.Option("--force", help="Replace results that are already in the folder.", rich_help_panel=OUTPUT)
]

_FLAG_OF_KEY = {
    "model.priors.": "the prior of ",
    "model.k (masses)": "--masses",
    "model.k": "--masses",
    "model.family": "--family",
    "model.parameterization": "--parameterization",
    "model.tails": "--tails",
    "model.volatility": "--volatility",
    "model.ar": "--ar",
    "data.returns": "--returns",
    "data.decimal": "--decimal",
    "data.date_order": "--date-order",
}


@contextmanager
def errors_in_flags() -> Iterator[None]:
    """Rewords a message about a config key for the flag that set it."""
    try:
        yield
    except InputError as error:
        message = str(error)
        for key, flag in _FLAG_OF_KEY.items():
            message = message.replace(key, flag)
        raise InputError(message) from None


def parsed_priors(given: list[str] | None) -> dict[str, Any]:
    priors: dict[str, Any] = {}
    for name, text in _assignments("--prior", given, "alpha=1.1:2", needs=":").items():
        first, *rest = parts = text.split(":")
        priors[name] = {first: rest} if len(rest) == 2 else parts
    return priors


def parsed_fixed(given: list[str] | None) -> dict[str, str]:
    return _assignments("--fix", given, "beta=0")


def _assignments(flag: str, given: list[str] | None, example: str, needs: str = "") -> dict[str, str]:
    values: dict[str, str] = {}
    for assignment in given or []:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or needs not in text:
            raise InputError(f"{flag} is written like {example}, not {assignment!r}")
        if name in values:
            raise InputError(f"{flag} names {name} twice; keep one")
        values[name] = text
    return values
