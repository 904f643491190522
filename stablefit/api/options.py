"""The options of `fit` and `backtest`, declared once.

Each entry defines a Python keyword, a flag and a config key together. `cli/options.py` builds the flags from these
entries, and `api/configuring.py` builds the config. This module imports nothing heavy, because `--help` reads it.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import wraps
from typing import Annotated, Any, NamedTuple, ParamSpec, TypedDict, TypeVar, get_args

# The groups of --help.
DATA = "Data"
MODEL = "Model"
RUN = "Running"
OUTPUT = "Output"

Names = str | int | Sequence[str | int] | None
# The type of a flag that may be repeated.
_REPEATED = list[str] | None

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Option:
    key: str
    """The dotted config key that it sets."""
    group: str
    metavar: str
    help: str
    _: KW_ONLY
    default: Any = None
    """None leaves the key out of the config, which then applies its own default."""
    flag_type: Any = str | None
    flag: str | None = None
    """The flag, if it is not the keyword's name with hyphens."""
    minimum: int | None = None


# `--set` can set any config key, so its own `key` is empty.
SETTINGS = Option(
    "", RUN, "KEY=VALUE", "Set a config key, such as sampler.particles=500.", flag_type=_REPEATED, flag="--set"
)


class _ValueOptions(TypedDict, total=False):
    """Which values are fitted."""

    column: Annotated[
        Names,
        Option(
            "data.columns",
            DATA,
            "NAME",
            "A column to fit, by name or position. Repeat for several.",
            flag_type=_REPEATED,
        ),
    ]
    returns: Annotated[
        str | None, Option("data.returns", DATA, "log|simple|diff|none", "[default: log for dated prices]")
    ]
    overnight: Annotated[
        str | None, Option("data.overnight", DATA, "keep|drop", "Intraday returns that span a night. [default: keep]")
    ]


class ReadingOptions(TypedDict, total=False):
    """How a file is read. They apply to a fit's newer rows too."""

    date: Annotated[str | int | None, Option("data.date", DATA, "NAME|none", "The column that holds the time.")]
    where: Annotated[
        Mapping[str, Any] | str | Sequence[str] | None,
        Option(
            "data.where", DATA, "NAME=VALUE", "Keep the rows with this value. May be repeated.", flag_type=_REPEATED
        ),
    ]
    sheet: Annotated[str | int | None, Option("data.sheet", DATA, "NAME", "A workbook's sheet.")]
    missing: Annotated[
        str | float | Sequence[str | float] | None,
        Option("data.missing", DATA, "VALUE|none", "A code for a missing value. May be repeated.", flag_type=_REPEATED),
    ]
    decimal: Annotated[str | None, Option("data.decimal", DATA, "point|comma", "The file's decimal mark.")]
    date_order: Annotated[str | None, Option("data.date_order", DATA, "dmy|mdy", "How the file writes dates.")]


class CommonOptions(_ValueOptions, ReadingOptions, total=False):
    """The keywords that `fit` and `backtest` share. The docstring of `stablefit.fit` explains each."""

    tails: Annotated[
        str | None,
        Option("model.tails", MODEL, "stable|tempered|student", "Tempered tails fall exponentially far out."),
    ]
    volatility: Annotated[
        str | None, Option("model.volatility", MODEL, "none|garch", "Let the scale follow the size of recent moves.")
    ]
    ar: Annotated[
        int, Option("model.ar", MODEL, "P", "The number of autoregressive terms.", default=0, flag_type=int, minimum=0)
    ]
    regressor: Annotated[
        Names,
        Option(
            "data.regressors",
            MODEL,
            "NAME",
            "A column that explains the fitted one. May be repeated.",
            flag_type=_REPEATED,
        ),
    ]
    prior: Annotated[
        Mapping[str, Any] | None,
        Option(
            "model.priors",
            MODEL,
            "NAME=LOW:HIGH",
            "A uniform prior, such as alpha=1.1:2; or delta=normal:MEAN:SD, or gamma=log_uniform:LOW:HIGH.",
            flag_type=_REPEATED,
        ),
    ]
    fix: Annotated[
        Mapping[str, float] | None,
        Option("model.priors", MODEL, "NAME=VALUE", "Hold a parameter, as in beta=0.", flag_type=_REPEATED),
    ]
    parameterization: Annotated[
        str | None, Option("model.parameterization", MODEL, "S0|S1", "[default: S0 for one column, S1 for several]")
    ]
    method: Annotated[
        str,
        Option(
            "method",
            RUN,
            "NAME",
            "{methods}, or auto for the best that answers in seconds.",
            default="auto",
            flag_type=str,
        ),
    ]
    seed: Annotated[
        int, Option("seed", RUN, "N", "The same seed gives the same result.", default=1, flag_type=int, minimum=0)
    ]
    settings: Annotated[Mapping[str, Any] | None, SETTINGS]


class FitOptions(CommonOptions, total=False):
    """The common keywords, and those that only `fit` has."""

    each: Annotated[
        bool, Option("each", MODEL, "", "Fit every column alone, in one table.", default=False, flag_type=bool)
    ]
    family: Annotated[
        str,
        Option(
            "model.family", MODEL, "NAME", "{families}, or auto for the most probable.", default="auto", flag_type=str
        ),
    ]
    masses: Annotated[
        int | str,
        Option("model.k", MODEL, "K|auto", "The number of masses, or of pairs.", default="auto", flag_type=str),
    ]


class BacktestOptions(CommonOptions, total=False):
    """The common keywords, and `family`, which has a different meaning in `backtest`."""

    family: Annotated[
        str | None,
        Option(
            "model.family",
            MODEL,
            "factor|elliptical",
            "Forecast all the columns together. Without it, the portfolio's own series is fitted.",
        ),
    ]


class Declared(NamedTuple):
    name: str
    python_type: Any
    option: Option

    @property
    def flag(self) -> str:
        return self.option.flag or "--" + self.name.replace("_", "-")


def declared(table: type) -> list[Declared]:
    """The entries of one of the tables above, in their order."""
    return [Declared(name, *get_args(entry)) for name, entry in table.__annotations__.items()]


# A backtest tests forecasts of risk, so it defaults to the model that suits financial returns.
BACKTEST_DEFAULTS: CommonOptions = {"tails": "tempered", "volatility": "garch"}


def spelt_out(function: Callable[..., Any], parameters: Sequence[inspect.Parameter]) -> inspect.Signature:
    """The function's signature, with these keywords in place of its `**options`."""
    signature = inspect.signature(function)
    own = [parameter for parameter in signature.parameters.values() if parameter.kind is not parameter.VAR_KEYWORD]
    positional = [parameter for parameter in own if parameter.kind is not parameter.KEYWORD_ONLY]
    return signature.replace(parameters=[*positional, *parameters, *own[len(positional) :]])


def with_keywords(
    table: type, defaults: Mapping[str, Any] | None = None
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """A decorator that declares the table's keywords as `**options`: `help()` lists them, and others are refused."""
    keywords = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=(defaults or {}).get(name, option.default), annotation=kind
        )
        for name, kind, option in declared(table)
    ]

    def decorate(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        signature = spelt_out(function, keywords)

        @wraps(function)
        def checked(*arguments: _Arguments.args, **given: _Arguments.kwargs) -> _Result:
            for name in given:
                if name not in signature.parameters:
                    raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}")
            return function(*arguments, **given)

        checked.__signature__ = signature  # type: ignore[attr-defined]
        return checked

    return decorate
