"""The table `about`: what a reader of the other tables must know."""

from collections.abc import Mapping

import pandas as pd

from wavefill._version import __version__
from wavefill.core.records import Frame, ReadLog

#: Longer lists of inputs and assumptions are cut short.
MOST = 12

VOLUMES = {
    "counts": "Volumes come from the detectors' counts, and cover the lanes that those cover.",
    "AADT": "Volumes are not counted. They are each segment's AADT in this direction, the same on "
    "every date, spread over the hours by a generic profile for weekdays or weekends.",
    "none": "The input has neither counts nor AADT, so there are no vehicle totals, and delay is "
    "given for one vehicle.",
}

DEFINITIONS = {
    "vehicle_distance": "The distance that all vehicles together drove on the road.",
    "vehicle_hours": "The time that they spent on it.",
    "delay_vehicle_hours": "The part of that time that they would have saved by driving at the "
    "threshold wherever they were slower. For a bottleneck, the total in its queues on all days.",
    "delay_per_vehicle": "The seconds that one vehicle loses in that way along the whole road, "
    "averaged over all times of day in the data.",
    "complete": "Whether the day covers the usual road and hours. Only such days are compared.",
    "filled": "The share of the figure that comes from gaps: times when the nearest station or "
    "segment had no usable reading, and no probe was within about 100 m and a minute.",
    "position": "For a bottleneck, where the head of its queue stands: the last slow place "
    "before traffic recovers. A head must stay for 20 minutes to count.",
    "start, end": "The median times at which a bottleneck's queue forms and clears, in its worst "
    "peak of the day.",
    "longest_queue": "The median, over a bottleneck's active days, of each day's longest queue. "
    "worst_queue is the longest on any day.",
    "cut_off": "head: the bottleneck may lie beyond the end of the road. tail: its queue often "
    "runs past the start, so its length and delay are understated.",
    "median, p80, p95": "Percentiles, over the days, of the time to drive the whole road through "
    "the changing traffic, leaving at that time of day.",
    "travel_time_index": "The mean travel time over the free-flow time. planning_time_index is "
    "p95 over the free-flow time, and buffer_index is (p95 − mean) / mean.",
    "lottr": "The 80th over the 50th percentile of a segment's 15-minute travel times, in whole "
    "seconds, in the worst of four periods (23 CFR 490.511). Under 1.50 is reliable. It uses "
    "every reading, whichever days are studied, and never the estimate.",
    "tttr": "The 95th over the 50th percentile, in the worst of five periods (23 CFR 490.611). It "
    "is the federal figure only if the readings are those of trucks.",
    "low, high": "The 95% interval of after − before, from resampling whole days. It allows for "
    "the variation between days, but not for seasons or trends, and does not show the cause.",
    "speed, congested": "In typical_day, the median speed over the days, and the share of them "
    "under the threshold; each is then averaged over the hour and the stretch of road.",
}


def about(facts: Mapping[str, str], frame: Frame, log: ReadLog) -> pd.DataFrame:
    """The facts of this study, its cautions and inputs, and then the units and definitions."""
    length = frame.position_unit
    unit = {
        "positions and lengths": length,
        "speeds": frame.unit,
        "vehicle_distance": f"vehicle-{length}",
        "travel times": "s",
        "shares": "From 0 to 1.",
    }
    dropped = [f"{n:,} {log.noun}{'s' * (n != 1)}: {reason}" for reason, n in log.dropped.items()]
    lists = {"source": log.sources, "dropped": dropped, "assumed": log.assumptions}
    rows = [
        *(("study", *fact) for fact in facts.items()),
        ("study", "made with", f"wavefill {__version__}"),
        *(("cautions", "caution", doubt) for doubt in log.doubts),
        *(("input", name, text) for name, texts in lists.items() for text in _some(texts)),
        *(("units", *item) for item in unit.items()),
        *(("definitions", *item) for item in DEFINITIONS.items()),
    ]
    return pd.DataFrame(rows, columns=["topic", "item", "text"])


def _some(texts: list[str]) -> list[str]:
    return texts if len(texts) <= MOST else [*texts[:MOST], f"and {len(texts) - MOST:,} more"]
