"""The work behind `Follower` and `wavefill follow`: records in, the window's field out."""

import dataclasses
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from wavefill import methods
from wavefill.core import units
from wavefill.core.errors import DataWarning, InputError
from wavefill.core.records import Frame, ReadLog
from wavefill.estimation import day
from wavefill.estimation.plan import Plan
from wavefill.field import Field, build, in_system
from wavefill.field.clock import from_seconds
from wavefill.grid import LaneGrid
from wavefill.grid.binning import cell_index
from wavefill.live.forecast import forecast
from wavefill.live.intake import Intake, Piece
from wavefill.live.rolling import Rolling, shifted
from wavefill.live.window import LATE, RECORD, Window
from wavefill.methods import Estimate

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
        self.first: LaneGrid | None = None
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

    def update(self, now: float | None = None, silence: float = 0.0) -> Field | None:
        """The field at a given time, or so many seconds after the newest record."""
        if now is not None:
            self._check_present(now)
        self.admit(now)
        window = self.window
        if not len(window.records) or window.newest is None:
            return None
        if now is None:
            now = window.newest + silence
        with self._warning_once():
            log, grid, past = self._on_cells(now)
        if not grid.seen.any() and self.rolling[-1].last is None:
            return None
        estimate = self._estimate(grid, past)
        window.changed = None
        for caution in estimate.cautions:
            self.tell(caution)
        if not estimate.converged:
            self.tell(f"{self.plan.method} did not converge. Raise --max-rounds or --tolerance.")
        frame = in_system(self.intake.frame, self.plan.units)
        field = build(grid, estimate, self.plan.method, frame, log)
        extra = {"now": _stamp(now, frame), "newest_record": _stamp(window.newest, frame)}
        return dataclasses.replace(field, extra=extra).with_forecast(past)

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

    def _on_cells(self, now: float) -> tuple[ReadLog, LaneGrid, int]:
        """The whole road from the window's start to the forecast's end, and its past columns."""
        window, plan = self.window, self.plan
        if self.cell is not None:
            plan = dataclasses.replace(plan, dx=self.cell[0], dt=self.cell[1])
        part, lanes = day.prepare(window.as_records(self.intake.frame, self.log.copy()), plan)
        (grid,) = lanes.lanes
        if self.cell is None and self.intake.settled:
            self.cell = grid.dx, grid.dt
            self.log.assumptions = list(part.log.assumptions)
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
        return part.log, _moved(grid, top * grid.dx, left * grid.dt, shape), edge - left

    def _estimate(self, grid: LaneGrid, columns: int) -> Estimate:
        """The method's field for the past columns, and the forecast with its uncertainty."""
        news = self.window.changed, self.window.span
        past, steps = grid.crop(slice(None), slice(columns)), grid.shape[1] - columns
        own = kriged = self.rolling[-1].advance(grid, *news)
        values, std = kriged.values[:, :columns], kriged.std
        # Where there is nothing to go on, the prior is all that any method can say.
        if len(self.rolling) > 1 and std is not None and past.seen.any():
            own = self.rolling[0].advance(past, *news)
            values, std = own.values, np.where(np.arange(grid.shape[1]) < columns, np.nan, std)
        first = values
        if self.first is not None and (self.first.dx, self.first.dt) == (grid.dx, grid.dt):
            first = shifted(self.first.values, (self.first.x0, self.first.t0), past)
            first = np.where(np.isnan(first), values, first)
        self.first = dataclasses.replace(past, values=first, visits=None)
        if steps and std is not None:
            wave_speed = kriged.settings.wave_speed
            ahead, doubt = forecast(past, values, first, wave_speed, std[:, columns:])
            values, std = np.hstack([values, ahead]), np.hstack([std[:, :columns], doubt])
        return dataclasses.replace(own, values=values, std=std)


def _moved(grid: LaneGrid, x0: float, t0: float, shape: tuple[int, int]) -> LaneGrid:
    """The grid cut and padded to another rectangle of the same cells."""
    origin = grid.x0, grid.t0
    moved = dataclasses.replace(grid, values=np.empty(shape), x0=x0, t0=t0)
    visits = grid.visits
    if visits is not None:
        down, across = round((grid.x0 - x0) / grid.dx), round((grid.t0 - t0) / grid.dt)
        visits = dataclasses.replace(visits, row=visits.row + down, column=visits.column + across)
    values, count = shifted(grid.values, origin, moved), shifted(grid.count, origin, moved, 0)
    moved = dataclasses.replace(moved, values=values, count=count, visits=visits)
    return moved.crop(slice(None), slice(None))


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
