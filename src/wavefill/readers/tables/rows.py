"""The rows on their way to being records, and the state of one reading."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wavefill.core.arrays import Bools, Ints
from wavefill.core.errors import Choice, InputError
from wavefill.core.records import ReadLog
from wavefill.readers.columns.naming import Layout
from wavefill.readers.files.listing import short
from wavefill.readers.options import ReadOptions
from wavefill.readers.road.state import Road, Travel
from wavefill.readers.tables.numbers import BLANKS, is_text
from wavefill.readers.tables.table import Batch, Table
from wavefill.readers.times.timing import Timing

MOST_CHOICES = 100
#: Looking a batch up among more distinct cells than this costs more than it saves.
_REMEMBERED = 200_000


class NothingLeft(InputError):
    """Every row was dropped."""


class SeveralRoads(InputError):
    """The input holds several roads or directions, and none of them was chosen."""


class Rows(dict[str, np.ndarray]):
    """Arrays of one length, by role. A row leaves only with a reason, which the log counts."""

    def __init__(self, name: str, log: ReadLog) -> None:
        super().__init__()
        self.name, self.log = name, log

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self["time"])

    @property
    def counted(self) -> int:
        """The number of rows that the log has not yet accounted for."""
        return self.size - int(np.count_nonzero(self.get("carried", False)))

    @property
    def axis(self) -> str:
        """The role that says where, if any: of two coordinates, the one that varies more."""
        found = [role for role in ("position", "x", "y", "longitude", "latitude") if role in self]
        if len(found) < 2:
            return found[0] if found else ""
        return max(found, key=lambda role: np.std(np.nan_to_num(self[role][:10_000])))

    def keep(self, which: Bools, reason: str, remedy: str = "Check the file.") -> None:
        """Drop the other rows. Those carried over from an earlier chunk are not counted again."""
        if which.all():
            return
        gone = ~which & ~self["carried"] if "carried" in self else ~which
        self.log.drop(reason, int(np.count_nonzero(gone)))
        if not which.any():
            raise NothingLeft(f"{self.name} has no observations left ({reason}). {remedy}")
        self.take(which)

    def set_aside(self, which: Bools, reason: str, remedy: str = "Check the file.") -> None:
        """Count rows as dropped and blank their values, but carry them along for a while.

        Their station is still a site of the road, and their counts still belong to its total.
        """
        if which.any():
            before = self.counted
            self["carried"] = which | self.get("carried", False)
            self["value"] = np.where(which, np.nan, self["value"])
            self.log.drop(reason, before - self.counted)
            if not self.counted:
                raise NothingLeft(f"{self.name} has no observations left ({reason}). {remedy}")

    def take(self, which: Bools | Ints) -> None:
        """Select or reorder the rows."""
        for role in self:
            self[role] = self[role][which]


class Codes:
    """Numbers for labels, from 0 in order of appearance, and -1 for a blank."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}
        #: The distinct cells that were met, and the number of each.
        self._cells, self._of_cells = pa.array([], pa.string()), np.empty(0, np.int32)

    @property
    def labels(self) -> list[str]:
        """The label of each number."""
        return list(self.numbers)

    def encode(self, column: pa.Array) -> Ints:
        """The number of each cell."""
        if pa.types.is_nested(column.type) or pa.types.is_null(column.type):
            column = pa.array([cell and str(cell) for cell in column.to_pylist()], pa.string())
        if column.type != self._cells.type or len(self._cells) > _REMEMBERED:
            self._cells, self._of_cells = column[:0], self._of_cells[:0]
        index = pc.index_in(column, self._cells)
        if index.null_count:
            new, known = pc.unique(column.filter(index.is_null())), self.numbers
            texts = map(label, new.to_pylist())
            found = [-1 if text is None else known.setdefault(text, len(known)) for text in texts]
            self._cells = pa.concat_arrays([self._cells, new])
            self._of_cells = np.append(self._of_cells, np.array(found, np.int32))
            index = pc.index_in(column, self._cells)
        return self._of_cells[index.to_numpy()]

    def keep(self, numbers: Iterable[int]) -> None:
        """Forget all other labels, and number these afresh."""
        labels = self.labels
        self.numbers = {labels[old]: new for new, old in enumerate(numbers)}
        self._cells, self._of_cells = self._cells[:0], self._of_cells[:0]

    def among(self, wanted: Iterable[str]) -> list[int]:
        """The numbers of the labels that equal one of these, as text in any case or as numbers."""
        keys = {comparable(text) for text in wanted}
        return [number for text, number in self.numbers.items() if comparable(text) in keys]

    def no_such(self, cause: str, column: str, options: ReadOptions) -> InputError:
        """The refusal of a `--where` that asks for none of these labels."""
        seen = ", ".join(repr(text[:40]) for text in self.labels[:20])
        found = [
            Choice(text, options.choosing(column, text)) for text in self.labels[:MOST_CHOICES]
        ]
        return NothingLeft(f"{cause} Pass --where with one of {seen}.", choices=found)


def label(cell: object) -> str | None:
    """A cell as a label. 12.0 is 12, but 007 stays 007."""
    text = "" if cell is None else str(cell).strip()
    if len(text) < 5 and text.lower() in BLANKS and text not in ("-", "NA"):
        return None
    return text[:-2] if text.endswith(".0") and text[:-2].lstrip("-").isdigit() else text


def comparable(text: str) -> str | float:
    """A label in the form in which it equals its other spellings."""
    try:
        return float(text) if len(text) < 15 else text.casefold()
    except ValueError:
        return text.strip().casefold()


def is_blank(column: pa.Array) -> Bools:
    """Which cells are empty."""
    empty = pc.is_null(column, nan_is_null=True)
    if is_text(column):
        empty = pc.or_kleene(empty, pc.equal(pc.utf8_trim_whitespace(column), ""))
    return np.asarray(empty)


@dataclass
class Decisions:
    """What kind of table it is. None is not yet decided."""

    #: Whether the rows come from detectors.
    fixed: bool | None = None
    #: Whether the date is in a column apart from the time.
    date_apart: bool | None = None
    #: The roads and the sites that the first rows name.
    seen: dict[str, list[str]] = field(default_factory=dict)
    period: float | None = None
    #: The units of flow, density and occupancy.
    units: dict[str, str] = field(default_factory=dict)
    #: What is known of the sites, by role: in all their versions, and in the one that is used.
    versions: pd.DataFrame | None = None
    sites: pd.DataFrame | None = None
    #: Whether the sites are segments to be laid end to end; those of the chosen road; and whether
    #: its positions count from its own start.
    chained: bool = False
    corridor: pd.DataFrame | None = None
    own_origin: bool = False
    #: What share of a segment's length lies below its one position; NaN if the sites are points.
    anchor: float | None = None
    #: Whether the ids of stations state directions, and whether a bare N or S is one.
    marked: bool | None = None
    loose_marks: bool | None = None
    #: Whether these have been warned of, which a feed should be only once.
    fault_code: bool = False
    disagreement: bool = False


@dataclass
class Reading:
    """Tables of one layout, and what has been decided about them.

    Each decision is made once, so that further pieces of a feed are read as the first was.
    """

    tables: list[Table]
    layout: Layout
    options: ReadOptions
    log: ReadLog
    road: Road = field(default_factory=Road)
    #: The tables that describe the sites, and the first row of each site in the tables themselves.
    site_tables: list[Table] = field(default_factory=list)
    first_rows: list[Batch] = field(default_factory=list)
    #: Whether those tables were given, and not merely found beside the input.
    sites_given: bool = False
    decided: Decisions = field(default_factory=Decisions)
    timing: Timing = field(default_factory=Timing)
    travel: Travel = field(default_factory=Travel)
    codes: dict[str, Codes] = field(default_factory=dict)
    #: What was understood, by topic, for `inspect`.
    facts: dict[str, str] = field(default_factory=dict)
    #: Whether the tables are a piece of a feed.
    chunked: bool = False
    #: Whether bad cells are only counted, as they are in a feed once it has been understood.
    lenient: bool = False

    @property
    def name(self) -> str:
        """The tables, for a message."""
        more = len(self.tables) - 1
        return short(self.tables[0].name) + (f" (with {more} more)" if more else "")

    def warn(self, sentence: str) -> None:
        """Note an assumption that the user should not miss."""
        self.log.warn(sentence)

    def tally(self, role: str, codes: Ints) -> dict[str, int]:
        """The number of rows with each label of a role, most first."""
        labels = self.codes[role].labels
        counts = np.bincount(codes + 1, minlength=len(labels) + 1)[1:]
        order = np.argsort(-counts, kind="stable")
        return {labels[code]: int(counts[code]) for code in order if counts[code]}


def choose(
    reading: Reading, cause: str, keyword: str, tally: dict[str, int], column: str | None = None
) -> InputError:
    """The refusal that offers values of an option, or of a `column` for `where`."""
    found = [
        Choice(
            f"{name} ({count:,} rows)",
            reading.options.choosing(column, name) if column else {keyword: name},
        )
        for name, count in list(tally.items())[:MOST_CHOICES]
    ]
    listed = choices(f"--where {column}=" if column else f"--{keyword}", tally)
    more = " To pool some, repeat --where." * bool(column)
    return InputError(f"{reading.name} {cause}. Choose one: {listed}.{more}", choices=found)


def choices(option: str, tally: dict[str, int]) -> str:
    """Options with their numbers of rows, for a message."""
    flag, _, prefix = option.partition(" ")
    shown = [
        f"{flag} {shlex.quote(prefix + name[:60])} ({count:,} rows)"
        for name, count in list(tally.items())[:12]
    ]
    return ", ".join(shown) + (f", or one of {len(tally) - 12} more" if len(tally) > 12 else "")
