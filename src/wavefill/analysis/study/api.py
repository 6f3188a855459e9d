"""From any input to a `Study`."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from wavefill.analysis import terms
from wavefill.analysis.congestion import THRESHOLD
from wavefill.analysis.study import assembly, sources
from wavefill.analysis.study.basis import SAMPLE, Basis, Speeds
from wavefill.analysis.study.dates import Wanted
from wavefill.analysis.study.day import Day, days_of
from wavefill.analysis.study.result import Study
from wavefill.analysis.terms import Amount
from wavefill.core.errors import InputError
from wavefill.core.records import Places, ReadLog
from wavefill.estimation.api import shows_keywords_of_estimate
from wavefill.estimation.plan import Plan
from wavefill.field import Field
from wavefill.methods.base import Progress, reporter
from wavefill.readers import read_sites
from wavefill.readers.tables.rows import SeveralRoads


@shows_keywords_of_estimate
def study(
    source: Any,
    *,
    threshold: Amount = THRESHOLD,
    free_flow: Amount | None = None,
    weekdays: bool = False,
    before: Any = None,
    after: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> Study:
    """Study a corridor over many days: its bottlenecks, delay, reliability, and any change.

    Args:
        source: Anything that `estimate` takes; or fields, which are not estimated again: saved
            files, a folder of them, datasets, or what `estimate_each` returns.
        threshold: Slower traffic is congested, and is delayed. A share of the free-flow speed
            like `"60%"`, a speed like `"60mph"`, or a number in the field's own unit.
        free_flow: The free-flow speed. Read from the first seven days if not given.
        weekdays: Whether to study only Monday to Friday.
        before: A period, like `"2019-04-01..2019-05-31"` or a pair of dates. Several ranges may
            stand between commas.
        after: The period to compare it with. Days in neither period are left out.
        progress: Called with the name of a stage, the steps done and the steps expected.
        options: The keywords of `estimate`.

    Returns:
        A result with the DataFrames `days`, `bottlenecks`, `travel_times`, `reliability`,
        `change`, `stations`, `typical_day` and `about`, which defines their columns.
        `wavefill.save` writes it as `.html`, `.xlsx` or `.csv`.

    Raises:
        InputError: The input or an option is wrong, or no day is left to study.

    >>> import wavefill
    >>> from wavefill.demo.corridor import detectors
    >>> result = wavefill.study(detectors(days=4), method="asm", workers=1)
    >>> result.bottlenecks["place"][0]
    'Mill Road'
    """
    plan, report, log = Plan.of(options), reporter(progress), ReadLog()
    wanted, speeds = Wanted.of(weekdays, before, after), Speeds(threshold, free_flow)
    _check(plan)
    readings = None
    if saved := sources.saved_fields(source, log):
        fields = sources.opened(saved, options, log, report)
    else:
        report("Reading", 0, None)
        readings = read_sites(source, plan.reading)
        try:
            fields = sources.estimated(source, plan, wanted, log, report)
        except SeveralRoads as error:
            if readings is None:
                raise
            return assembly.of_segments(readings, error.choices, speeds, wanted, plan.units)
    sample = list(islice(fields, SAMPLE))
    if not sample:
        raise InputError("No field lies within --start and --end. Widen them.")
    basis, places = Basis.of(sample, speeds, plan.units), _places(sample)
    doubts = [terms.free_flow_doubt(field, basis.free_flow) for field in sample]
    if free_flow is None and all(doubts):
        log.doubt(doubts[0])
    if basis.threshold > basis.free_flow:
        log.doubt(
            "The threshold is above the free-flow speed, so nearly all traffic counts as delayed. "
            "Check the unit of --threshold, or pass --free-flow with the road's own."
        )
    methods = {field.method for field in sample} - {"unknown"}
    fields = chain((sample.pop(0) for _ in range(len(sample))), fields)
    days = _reduced(fields, basis, wanted, log)
    report("Summing up", 0, None)
    facts = speeds.facts(basis) | ({"method": ", ".join(sorted(methods))} if methods else {})
    return assembly.of_days(days, basis, wanted, readings, places, facts, log)


def _check(plan: Plan) -> None:
    if plan.reading.lane == "each":
        raise InputError(
            "A study is of all the lanes together, or of one. Leave out --lane each, or name a "
            "lane, like --lane 2."
        )
    if plan.reading.quantity not in (None, "speed", "all"):
        raise InputError(
            f"A study needs speeds, not {plan.reading.quantity} alone. Leave out --quantity: "
            "any counts are used without it."
        )


def _places(fields: list[Field]) -> Places:
    """What the best informed of the fields says of the road."""
    known = (field.places for field in fields)
    return max(known, key=lambda own: len(own.sites) + len(own.landmarks) + len(own.course))


def _reduced(fields: Iterator[Field], basis: Basis, wanted: Wanted, log: ReadLog) -> list[Day]:
    """The wanted days, in order. Each field is dropped as soon as it has been reduced."""
    days: dict[int, Day] = {}
    dates, doubts, assumptions = [], _Remarks(), _Remarks()
    for field in fields:
        basis.check(field, log)
        doubts.add(field.doubts, field.label)
        assumptions.add(field.log.assumptions, field.label)
        for day in days_of(field, basis):
            dates.append(day.date)
            if not basis.frame.datetimes:  # Such as the runs of a simulation, which all start at 0.
                day = day.numbered(len(days))
            if wanted.wants(day.date, basis.frame) and np.isfinite(day.speed).any():
                days[day.date] = days[day.date].joined(day) if day.date in days else day
    wanted.check(np.array(dates), basis.frame)
    if not days:
        raise InputError("The fields hold no speeds. Check the input with `wavefill inspect`.")
    log.doubts += doubts.sentences(len(days))
    log.assumptions += assumptions.sentences(1)
    return [days[date] for date in sorted(days)]


class _Remarks:
    """The sentences of many fields. Those that differ only in their numbers are said once."""

    def __init__(self) -> None:
        self.kinds: dict[str, list[tuple[str, str]]] = {}

    def add(self, sentences: list[str], label: str) -> None:
        for sentence in sentences:
            self.kinds.setdefault(re.sub(r"\d[\d.,]*", "", sentence), []).append((sentence, label))

    def sentences(self, days: int) -> list[str]:
        said = []
        for (sentence, label), *others in self.kinds.values():
            if label and len(others) + 1 < days:
                more = f", and likewise {len(others):,} more" if others else ""
                sentence = f"{label}{more}: {sentence}"
            said.append(sentence)
        return said
