"""The work behind `Follower` and `wavefill follow`: records in, the window's field out."""

import dataclasses
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from wavefill import methods
from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import DataWarning, InputError
from wavefill.core.records import Frame, ReadLog, Records
from wavefill.estimation import day
from wavefill.estimation.other_days import Gridded
from wavefill.estimation.plan import Plan
from wavefill.field import Field, build, in_system
from wavefill.field.clock import from_seconds
from wavefill.grid import Grid
from wavefill.grid.binning import cell_index
from wavefill.live.cells import Place, moved
from wavefill.live.forecast import continued, until
from wavefill.live.intake import Intake, Piece
from wavefill.live.outlook import Outlook
from wavefill.live.rolling import Rolling
from wavefill.live.window import LATE, RECORD, Window
from wavefill.methods import Estimate
from wavefill.readers.checks.traffic import check_traffic

#: Records that were added wait for the next update, unless there are more than so many.
MOST_WAITING = 100_000
#: The most cells of a window with its forecast.
MOST_CELLS = 20_000_000


class Engine:
    """Everything that is known of a feed."""

    def __init__(
        self, options: dict[str, Any], span: float | str | None, ahead: float | str, name: str
    ) -> None:
        self.plan = plan = Plan.of(options)
        self.ahead = units.parse(ahead, "duration")
        if self.ahead < 0:
            raise InputError(f"The forecast cannot go {ahead} ahead. Give 0 or more.")
        self.intake = Intake(plan.reading, name)
        self.window = Window(None if span is None else units.parse_positive(span, "duration"))
        self.log = ReadLog([name])
        #: The method; and gp, for the waves and the uncertainty, after one that has neither.
        self.rolling = [Rolling(plan.method, plan.settings, plan.tiling, plan.learns)]
        if not plan.learns:
            self.rolling.append(Rolling("gp", methods.configure("gp", {}), plan.tiling, tunes=True))
        #: The size of the cells, once it is there to stay.
        self.cell: tuple[float, float] | None = None
        #: Each column as it was first estimated, from which the forecast learns.
        self.first: tuple[Place, Floats] | None = None
        self._outlook = Outlook(plan, self.ahead) if plan.history else None
        #: The lines that never reached the reader, by the reason.
        self.skipped: dict[str, int] = {}
        #: The dropped rows as of the last update, which need no further warning.
        self.reported: dict[str, int] = {}
        self._waiting = [np.empty(0, RECORD)]
        self._told: set[object] = set()

    def add(self, piece: Piece) -> None:
        """Read whole lines, or a table."""
        with self._warning_once():
            for arrivals in self.intake.read(piece):
                if arrivals.anew:
                    self._waiting, self.window = self._waiting[:1], Window(self.window.asked)
                    skipped = dict(self.skipped)
                    self.log = ReadLog(self.log.sources, sum(skipped.values()), skipped)
                _add_to(self.log, arrivals.log)
                self._waiting.append(arrivals.records)
        if len(piece) and (trouble := self.intake.trouble):
            self.tell(f"Waiting for more records. So far: {trouble}", type(trouble))
        if sum(map(len, self._waiting)) > MOST_WAITING:
            self.admit()

    def update(self, now: float | None = None, silence: float = 0.0) -> list[Field]:
        """The field of each lane at a given time, or so many seconds after the newest record."""
        if now is not None:
            self._check_present(now)
        self.admit(now)
        window, intake = self.window, self.intake
        if window.newest is None or np.isnan(window.records["value"]).all():
            return []
        if now is None:
            now = window.newest + silence
        records = window.as_records(intake.frame, self.log.copy(), intake.lanes, intake.places)
        with self._warning_once():
            used, grid, shown, past = self._on_cells(records, now)
        if not any(layer.seen.any() for layer in grid.layers) and self.rolling[-1].last is None:
            return []
        lanes = self._estimate(Gridded(grid, used.frame, used.places, used.lanes, ""), past)
        window.changed = None
        if self.plan.reading.quantity == "all":
            lanes = self._with_volumes(records, grid, lanes)
        for lane in lanes:
            for caution in lane.cautions:
                self.tell(caution)
            if not lane.converged:
                self.tell(
                    f"{self.plan.method} did not converge. Raise --max-rounds or --tolerance."
                )
        frame = in_system(intake.frame, self.plan.units)
        extra = {"now": _stamp(now, frame), "newest_record": _stamp(window.newest, frame)}
        fields = (
            build(cells, lane, self.plan.method, frame, used.log, label, used.places)
            for cells, lane, label in zip(shown.lanes, lanes, used.lanes or [""], strict=True)
        )
        return [dataclasses.replace(field, extra=extra).with_forecast(past) for field in fields]

    def skip(self, reason: str, lines: int) -> None:
        """Count lines that the reader is not given."""
        if lines:
            self.skipped[reason] = self.skipped.get(reason, 0) + lines
            _add_to(self.log, ReadLog(rows=lines, dropped={reason: lines}))

    def tell(self, sentence: str, topic: object = None) -> None:
        """Warn once of each topic. Without one, sentences that differ in figures count as one."""
        topic = topic or "".join(filter(str.isalpha, sentence))
        if topic not in self._told:
            self._told.add(topic)
            warnings.warn(sentence, DataWarning, stacklevel=2)

    @contextmanager
    def _warning_once(self) -> Iterator[None]:
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always", DataWarning)
            yield
        for warning in heard:
            self.tell(str(warning.message), (warning.filename, warning.lineno))

    def admit(self, now: float | None = None) -> bool:
        """Put the waiting records in the window. Returns whether it has any that are new."""
        arrivals, self._waiting = np.concatenate(self._waiting), self._waiting[:1]
        before, backlog = self.log.copy(), self.window.newest is None
        self.window.admit(arrivals, self.log, now)
        if self.window.lost:
            self.tell("The feed has gone back to an earlier time, and the window follows it.")
            self.window, self.log = Window(self.window.asked, road=self.window.road), before
            self.window.admit(arrivals, self.log, now)
            self.first = None
            for rolling in self.rolling:
                rolling.last = None
        for reason, count in self.log.dropped.items():
            if count > self.reported.get(reason, 0) and not (backlog and reason == LATE):
                self.tell(f"Rows are left out ({reason}). The field's attribute input counts them.")
        self.reported = dict(self.log.dropped)
        return self.window.changed is not None

    def _check_present(self, now: float) -> None:
        """Refuse a present that would have good records left out as lying in the future."""
        if (reached := self.window.far_ahead_of(now, np.concatenate(self._waiting))) is not None:
            given, feed = (_stamp(time, self.intake.frame) for time in (now, reached))
            zone = " UTC" if self.intake.frame.timezone else ""
            raise InputError(
                f"now is {given}{zone}, far behind the feed, which has reached {feed}{zone}. "
                "Give the present on the records' clock, or leave now out."
            )

    def _on_cells(self, records: Records, now: float) -> tuple[Records, Grid, Grid, int]:
        """The whole road from the window's start to the forecast's end.

        Returns the records that are used, their grid as corrected and as measured, and the number
        of its columns that lie in the past.
        """
        window, plan = self.window, self.plan
        if self.cell is not None:
            plan = dataclasses.replace(plan, dx=self.cell[0], dt=self.cell[1])
        elif self.intake.settled:
            check_traffic([records])
            self.log.doubts = list(records.log.doubts)
        used, whole = day.prepare(records, plan)
        assert isinstance(used, Records)
        grid = whole.lanes[0]
        if self.cell is None and self.intake.settled:
            self.cell = grid.dx, grid.dt
            self.log.assumptions = list(used.log.assumptions)
        top, bottom = cell_index(np.array(window.road), grid.dx).tolist()
        edge = math.ceil(now / grid.dt - 1e-6)
        if not window.period and window.records["time"].max() >= now:
            # A probe on the edge of a column lies in the later one, where a period only ends.
            edge = math.floor(now / grid.dt + 1e-6) + 1
        left = min(math.floor(max(now - window.span, window.began) / grid.dt + 1e-6), edge - 1)
        shape = bottom - top + 1, edge - left + math.ceil(self.ahead / grid.dt - 1e-6)
        if math.prod(shape) > MOST_CELLS:
            raise InputError(
                f"The window and the forecast would have {shape[0]:,} x {shape[1]:,} cells. "
                "Give a shorter --span or --ahead, or larger --dx and --dt."
            )
        move = partial(moved, x0=top * grid.dx, t0=left * grid.dt, shape=shape)
        return used, whole.each(move), day.observed(used, whole).each(move), edge - left

    def _estimate(self, today: Gridded, columns: int) -> list[Estimate]:
        """The method's field for the past columns, and the forecast with its uncertainty."""
        grid, names, news = today.grid, today.lanes, (self.window.changed, self.window.span)
        past = grid.crop(slice(None), slice(columns))
        kriged = self.rolling[-1].advance(grid, names, *news)
        lanes = [until(lane, columns) for lane in kriged]
        # Where there is nothing to go on, the prior is all that any method can say.
        seen = [n for n, lane in enumerate(past.lanes) if lane.seen.any()]
        if len(self.rolling) > 1 and seen:
            some = Grid(tuple(past.lanes[n] for n in seen)), tuple(names[n] for n in seen if names)
            for number, lane in zip(seen, self.rolling[0].advance(*some, *news), strict=True):
                lanes[number] = lane
        if outlook := self._learned(dataclasses.replace(today, grid=past), kriged[0].settings):
            lanes = outlook.refine(past, lanes)
        place, first = Place.of(past.lanes[0], names), np.array([lane.values for lane in lanes])
        if self.first is not None and self.first[0].suits(place):
            earlier = self.first[0].onto(past.lanes[0], self.first[1])
            first = np.where(np.isnan(earlier), first, earlier)
        self.first = place, first
        lanes = [continued(*each) for each in zip(past.lanes, lanes, first, kriged, strict=True)]
        return outlook.forecast(grid, columns, lanes) if outlook else lanes

    def _learned(self, today: Gridded, tuned: Any) -> Outlook | None:
        """The history, once the feed has shown that it is of the same road."""
        outlook = self._outlook
        if outlook and outlook.lanes != today.lanes:
            try:
                outlook.learn(today, tuned)
            except InputError as error:
                if self.intake.settled:
                    raise
                self.tell(f"The history is not used until there are more records. So far: {error}")
                return None
        return outlook

    def _with_volumes(self, records: Records, grid: Grid, lanes: list[Estimate]) -> list[Estimate]:
        from wavefill.methods.volumes import with_volumes

        try:
            pairs = enumerate(zip(grid.lanes, lanes, strict=True))
            return [with_volumes(records, cells, number, lane) for number, (cells, lane) in pairs]
        except InputError as error:
            self.tell(f"The field has only speeds for now. {error}")
            return lanes


def _add_to(log: ReadLog, more: ReadLog) -> None:
    log.rows += more.rows
    for reason, count in more.dropped.items():
        log.drop(reason, count)
    # Those of later chunks repeat the first ones with other figures, and would pile up.
    for sentence in more.assumptions[: max(50 - len(log.assumptions), 0)]:
        log.assume(sentence)


def _stamp(seconds: float, frame: Frame) -> float | str:
    """A time for an attribute: seconds, or ISO text on the same clock as the time coordinate."""
    if not frame.datetimes:
        return seconds
    return str(from_seconds(np.array([seconds]), frame)[0].astype("datetime64[s]"))
