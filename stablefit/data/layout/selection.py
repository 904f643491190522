"""Choosing the columns to fit (the responses) and the regressors, among the columns of all the parts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from stablefit.data.layout.default_columns import Defaults, default_columns
from stablefit.data.layout.parts import Part
from stablefit.data.table.cells import Kind, of_kind
from stablefit.data.table.names import find_column, fold, is_price_word, matching, position_in, unknown_column
from stablefit.data.table.raw_table import abridged
from stablefit.data.table.read_options import ReadOptions
from stablefit.data.table.time_zones import ZonedTimes
from stablefit.errors import InputError

_SOURCES_NAMED = 4  # Files that a message lists by name.


@dataclass(frozen=True)
class Column:
    part: Part
    position: int
    name: str = field(default="", compare=False)
    """Its heading, with its part's title where another part has the same heading. Empty if it has neither."""

    @property
    def heading(self) -> str:
        return self.part.table.names[self.position]

    @property
    def label(self) -> str:
        return self.name or self.part.table.name(self.position)


@dataclass(frozen=True)
class Selection:
    responses: list[Column]
    regressors: list[Column]
    ignored: list[Column]
    remarks: tuple[str, ...]

    @property
    def is_complex(self) -> bool:
        """Whether the responses are the I and Q of complex signals, both of each and nothing else."""
        chosen = set(self.responses)
        parts = {column.part for column in chosen}
        pairs = [{Column(part, i), Column(part, q)} for part in parts for i, q in part.table.complex_signals.values()]
        return 2 * sum(pair <= chosen for pair in pairs) == len(chosen)

    @property
    def time_zone(self) -> ZonedTimes | None:
        """The zone of the responses' dates, if they all have the same one."""
        parts = dict.fromkeys(column.part for column in self.responses)
        found = [part.table.time_zones.get(part.times.columns[0]) if part.times else None for part in parts]
        return found[0] if len({str(times and times.zone) for times in found}) == 1 else None


def source_of(parts: Sequence[Part]) -> str:
    return abridged(list(dict.fromkeys(part.table.source for part in parts)), _SOURCES_NAMED)


def select(parts: list[Part], options: ReadOptions) -> Selection:
    selector = _Selector(parts, options)
    regressors = selector.requested(options.regressors, "--regressor")
    selector.set_aside(regressors)
    ignored: list[Column] = []
    if options.columns:
        responses = selector.requested(options.columns, "--column")
        # A heading that several files share matches a column in each, so leave out those taken as regressors.
        if len(parts) > 1 and len(responses) > len(options.columns):
            responses = [column for column in responses if column not in regressors]
    else:
        responses, ignored = selector.unrequested(regressors)
    for column in set(responses) & set(regressors):
        name = column.part.table.name(column.position)
        raise InputError(f"{name} is named by both --column and --regressor. A column cannot explain itself.")
    if not responses:
        raise InputError(f"{source_of(parts)} has no column left to fit beside the regressors. Name fewer of them.")
    named = _named(parts, responses + regressors)
    return Selection(named[: len(responses)], named[len(responses) :], ignored, tuple(selector.remarks))


class _Selector:
    """Finds the columns that requests name, and works out each part's default columns once."""

    def __init__(self, parts: list[Part], options: ReadOptions) -> None:
        self.parts = parts
        self.options = options
        self.remarks: dict[str, None] = {}
        self._regressors: list[Column] = []
        self._defaults: dict[Part, Defaults] = {}

    def set_aside(self, regressors: list[Column]) -> None:
        """Leave these out of the default columns from now on."""
        self._regressors = regressors
        self._defaults.clear()

    def defaults(self, part: Part) -> Defaults:
        model = part.pattern or part
        if model not in self._defaults:
            taken = [column.position for column in self._regressors if column.part is model]
            self._defaults[model] = default_columns(model, self.options.returns, taken)
            self.remarks |= dict.fromkeys(self._defaults[model].remarks)
        return self._defaults[model]

    def unrequested(self, regressors: list[Column]) -> tuple[list[Column], list[Column]]:
        """The default columns, and those passed over. A file that supplies a regressor supplies no response."""
        explanatory = {column.part for column in regressors}
        parts = [part for part in self.parts if part not in explanatory] or self.parts
        chosen = [Column(part, position) for part in parts for position in self.defaults(part).chosen]
        ignored = [Column(part, position) for part in parts for position in self.defaults(part).ignored]
        return [column for column in chosen if column not in regressors], ignored

    def requested(self, requests: Sequence[str], flag: str) -> list[Column]:
        first = self.parts[0]
        if len(self.parts) == 1 and self.options.names_every_position(first.table.width):
            found = [(request, Column(first, int(request) - 1)) for request in requests]
            numbers_may_be_dates = True
        else:
            found = [(request, column) for request in requests for column in self._find(request, flag)]
            numbers_may_be_dates = flag == "--regressor" or len(found) == first.table.width
        counts = Counter(column for _, column in found)
        for request, column in found:
            table = column.part.table
            kind = column.part.kinds[column.position]
            if kind in (Kind.DATE, Kind.CLOCK) or (kind is Kind.SERIAL and not numbers_may_be_dates):
                choices = table.listing(of_kind(column.part.kinds, Kind.NUMBER))
                raise InputError(f"{flag} {request} holds the dates of {table.source}. Choose from: {choices}.")
            if counts[column] > 1:
                raise InputError(f"{flag} names {table.name(column.position)} twice. Name each column once.")
        return [column for _, column in found]

    def _find(self, request: str, flag: str) -> list[Column]:
        signals = [(part, part.table.complex_signals.get(request, ())) for part in self.parts]
        if found := [Column(part, position) for part, pair in signals for position in pair]:
            return found  # The name of a complex signal stands for both I and Q.
        if len(self.parts) == 1:
            position = find_column(self.parts[0].table, request, flag)
            found = [] if position is None else [Column(self.parts[0], position)]
        else:
            found = self._find_among_parts(request, flag)
        if not found:
            raise unknown_column(source_of(self.parts), request, flag, self._choices(), self.parts[0].table.width)
        return found

    def _find_among_parts(self, request: str, flag: str) -> list[Column]:
        """The columns that a request means, when there are several parts.

        A part's title ("IBM") means its default columns. A heading ("Close") means that column of every part. Both
        together ("Close IBM") mean one column.

        """
        titles = [part.title for part in self.parts]
        is_heading = any(request == column.heading for column in self._numeric())
        titled = [] if is_heading else matching(titles, request, by_position=False)
        is_position = position_in(request) in range(self.parts[0].table.width)
        if len(titled) == 1 and not is_position:
            part = self.parts[titled[0]]
            return [Column(part, position) for position in self.defaults(part).chosen]
        if both := [column for column in self._numeric() if fold(request) in _full_names(column)]:
            return both
        found = []
        for part in self.parts:
            own = [position for position, kind in enumerate(part.kinds) if kind is not Kind.BLANK]
            position = find_column(part.table, request, flag, own)
            if position is not None:
                found.append(Column(part, position))
        return found

    def _numeric(self) -> list[Column]:
        return [Column(part, position) for part in self.parts for position in of_kind(part.kinds, Kind.NUMBER)]

    def _choices(self) -> list[str]:
        headings = [column.part.table.name(column.position) for column in self._numeric()]
        if len(self.parts) == 1:
            return headings
        return list(dict.fromkeys([*(part.title for part in self.parts), *headings]))


def _full_names(column: Column) -> tuple[str, str]:
    heading = column.part.table.name(column.position)
    return fold(f"{heading} {column.part.title}"), fold(f"{column.part.title} {heading}")


def _named(parts: list[Part], columns: list[Column]) -> list[Column]:
    """Names each column by its heading, or by its part's title where the heading alone would not identify it."""
    if len(parts) == 1:
        return [Column(column.part, column.position, column.heading) for column in columns]
    headings = Counter(part.table.names[position] for part in parts for position in of_kind(part.kinds, Kind.NUMBER))
    taken = Counter(column.part for column in columns)
    are_several_files = len({part.table.source for part in parts}) > 1
    named = []
    for column in columns:
        name = column.heading
        if not name or headings[name] > 1 or (are_several_files and is_price_word(name)):
            title = column.part.title
            name = title if taken[column.part] == 1 else f"{column.part.table.name(column.position)} {title}"
        named.append(Column(column.part, column.position, name))
    return named
