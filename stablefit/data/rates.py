"""Daily rates per pound, 2005 to 2007, crossed from the European Central Bank's euro reference rates."""

import csv
from collections.abc import Sequence
from importlib.resources import files

import numpy as np

from stablefit.data.observations import Observations
from stablefit.data.table.returns import TRANSFORMS, check_choice, to_returns
from stablefit.errors import InputError

CURRENCIES = ("AUD", "CNY", "EUR", "JPY", "USD")


def exchange_rates(currencies: Sequence[str], returns: str = "log") -> Observations:
    """Returns of the units of each currency per pound, on the business days when all of them are quoted."""
    check_choice("--returns", returns, tuple(TRANSFORMS))
    names = tuple(name.upper() for name in ([currencies] if isinstance(currencies, str) else currencies))
    if not names or len(set(names)) < len(names) or not set(names) <= set(CURRENCIES):
        raise InputError(
            f"The bundled exchange rates cannot give {list(names)}. "
            f"Name one or more of {', '.join(CURRENCIES)}, each once."
        )
    text = files(__package__).joinpath("ecb_rates.csv").read_text(encoding="utf-8")
    days = list(csv.DictReader(line for line in text.splitlines() if not line.startswith("#")))
    quoted = [day | {"EUR": "1"} for day in days if all(name == "EUR" or day[name] for name in names)]
    per_pound = np.array([[float(day[name]) / float(day["GBP"]) for name in names] for day in quoted])
    note = (
        f"ECB reference rates: {', '.join(names)} per pound, {quoted[0]['date']} to {quoted[-1]['date']}; "
        f"{len(days)} rows read, {len(days) - len(quoted)} dropped; {TRANSFORMS[returns]}"
    )
    values = to_returns(per_pound, returns)
    dates = np.array([day["date"] for day in quoted], "datetime64[us]")
    return Observations(values, names, note, (), returns, dates[-len(values) :])
