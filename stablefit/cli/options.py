"""The options that several commands share, and how their text becomes Python's keywords."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, TypeVar

import typer

from stablefit.api.options import OUTPUT, RUN, SETTINGS, Declared, FitOptions, declared, spelt_out
from stablefit.errors import InputError

_Command = TypeVar("_Command", bound=Callable[..., None])


def _option(group: str, metavar: str, text: str, *flags: str, **limits: Any) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=group, **limits)


Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE", help="Text, .xlsx, Parquet, WAV, MATLAB or .npy, or - for a pipe. Joined on their dates."
    ),
]
Overrides = Annotated[list[str] | None, _option(RUN, SETTINGS.metavar, SETTINGS.help, "--set")]
Jobs = Annotated[int | None, _option(RUN, "N", "Worker processes. [default: all cores]", min=1)]
Scheduler = Annotated[str | None, _option(RUN, "ADDRESS", "Run on this Dask scheduler.")]

Json = Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.", rich_help_panel=OUTPUT)]
Force = Annotated[
    bool, typer.Option("--force", help="Replace results that are already in the folder.", rich_help_panel=OUTPUT)
]

# The flag to show in place of each config key in an error message. Longer keys come first, so that they match first.
_FLAG_OF_KEY = {
    "model.priors.": "the prior of ",
    "model.k (masses)": "--masses",
    **{
        entry.option.key: entry.flag
        for entry in sorted(declared(FitOptions), key=lambda entry: -len(entry.option.key))
        if "." in entry.option.key and entry.option.flag_type != list[str] | None
    },
}


def with_flags(table: type, defaults: Mapping[str, Any] | None = None) -> Callable[[_Command], _Command]:
    """A decorator that adds the table's options as flags, passed in `**flags`. `defaults` are shown in the help."""

    def decorate(command: _Command) -> _Command:
        flags = [_as_flag(entry, (defaults or {}).get(entry.name)) for entry in declared(table)]
        signature = spelt_out(command, flags)
        # Typer reads both the signature and the annotations.
        command.__signature__ = signature  # type: ignore[attr-defined]
        command.__annotations__ = {name: parameter.annotation for name, parameter in signature.parameters.items()}
        return command

    return decorate


def _as_flag(entry: Declared, shown_default: Any) -> inspect.Parameter:
    option = entry.option
    text = option.help if shown_default is None else f"{option.help} [default: {shown_default}]"
    flag = _option(option.group, option.metavar, text, entry.flag, min=option.minimum)
    annotation = Annotated[option.flag_type, flag]  # type: ignore[name-defined]
    return inspect.Parameter(entry.name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=annotation)


def keywords_of(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Convert the flags to Python keywords, parsing the NAME=VALUE lists of --prior, --fix and --set."""
    from stablefit.config.yaml_file import parse_overrides

    return {
        **flags,
        "prior": _parsed_priors(flags["prior"]),
        "fix": assignments("--fix", flags["fix"], "beta=0"),
        "settings": parse_overrides(flags["settings"] or []),
    }


@contextmanager
def errors_in_flags() -> Iterator[None]:
    """Reword an error about a config key to name the flag that sets it."""
    try:
        yield
    except InputError as error:
        message = str(error)
        for key, flag in _FLAG_OF_KEY.items():
            message = message.replace(key, flag)
        raise InputError(message) from None


def _parsed_priors(given: list[str] | None) -> dict[str, Any]:
    priors: dict[str, Any] = {}
    for name, text in assignments("--prior", given, "alpha=1.1:2", needs=":").items():
        first, *rest = parts = text.split(":")
        priors[name] = {first: rest} if len(rest) == 2 else parts
    return priors


def assignments(flag: str, given: list[str] | None, example: str, needs: str = "") -> dict[str, str]:
    values: dict[str, str] = {}
    for assignment in given or []:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals or needs not in text:
            raise InputError(f"{flag} is written like {example}, not {assignment!r}")
        if name in values:
            raise InputError(f"{flag} names {name} twice; keep one")
        values[name] = text
    return values
