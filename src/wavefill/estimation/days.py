"""The days of one road to their fields, one day after another and on all cores."""

from collections.abc import Iterator, Sequence

from wavefill import methods
from wavefill.core import cores
from wavefill.core.errors import InputError
from wavefill.core.records import Records
from wavefill.estimation import day
from wavefill.estimation.day import Part
from wavefill.estimation.plan import Plan
from wavefill.estimation.road import Road
from wavefill.field import Field, build, in_system
from wavefill.grid import Grid, LaneGrid
from wavefill.methods.base import Context, Estimate, Progress, silent

#: About how many records a learner solves in a second.
RECORDS_A_SECOND = 15_000


def labels(parts: Sequence[Part], plan: Plan) -> list[str]:
    """The label of each field that `fields` will give."""
    return [label for part in parts for label in day.lanes_of(part, plan).values()]


def fields(parts: Sequence[Part], plan: Plan, progress: Progress = silent) -> Iterator[Field]:
    """The field of each lane of each day."""
    return (field for lanes in by_day(parts, plan, progress) for field in lanes)


def by_day(parts: Sequence[Part], plan: Plan, progress: Progress = silent) -> Iterator[list[Field]]:
    """For each day in turn, the fields of its lanes. Any number of workers gives the same bits."""
    road = Road.of(parts, plan)
    if len(parts) == 1:
        context = Context(progress)
        yield _fields_of(parts[0], road.tuned(parts, context), context)
        return
    workers = min(cores.worker_count(plan.tiling.workers), len(parts))
    with cores.Pool(workers, methods.module_of(plan.method)) as pool:
        if plan.learns and sum(map(_size, parts)) > cores.WORTH_SHARING * RECORDS_A_SECOND:
            pool.start()  # They load their libraries while this process tunes.
        with cores.threads_at_most(1):
            road = road.tuned(parts, Context(progress))
        progress("Days", 0, len(parts))
        solved = pool.map(_day_alone, ((part, road) for part in parts), len(parts))
        for done, lanes in enumerate(solved, 1):
            yield lanes
            progress("Days", done, len(parts))


def _size(part: Part) -> int:
    return len(part) if isinstance(part, Records) else part.values.size


def _day_alone(part: Part, road: Road) -> list[Field]:
    with cores.threads_at_most(1):
        return _fields_of(part, road, Context())


def _fields_of(part: Part, road: Road, context: Context) -> list[Field]:
    plan, wanted = road.plan, day.lanes_of(part, road.plan)
    used, grid = day.prepare(part, plan, road.stretch)
    shown = day.observed(used, grid).lanes
    grid = Grid(tuple(grid.lanes[lane] for lane in wanted), grid.across)
    estimates = road.solve(used, grid, context)
    if plan.reading.quantity == "all":
        estimates = [
            _with_volumes(part, *lane, plan)
            for lane in zip(grid.lanes, wanted, estimates, strict=True)
        ]
    day.warn_of(estimates, plan)
    frame = in_system(used.frame, plan.units)
    places = used.places if isinstance(used, Records) else None
    return [
        build(shown[lane], estimate, plan.method, frame, used.log, label, places)
        for (lane, label), estimate in zip(wanted.items(), estimates, strict=True)
    ]


def _with_volumes(part: Part, grid: LaneGrid, lane: int, speed: Estimate, plan: Plan) -> Estimate:
    from wavefill.methods.volumes import with_volumes

    try:
        if not isinstance(part, Records):
            raise InputError(
                "--quantity all needs counts of vehicles, and a matrix holds only speeds. "
                "Give a table of detectors with a column of flows, or leave the flag out."
            )
        return with_volumes(part, grid, lane, speed)
    except InputError:
        if plan.for_study:  # One day without counts still has its speeds.
            return speed
        raise
