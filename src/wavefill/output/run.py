"""From input files to output files: what `wavefill estimate` and a job of a batch both do."""

import threading
from collections.abc import Iterator, Sequence
from itertools import chain

from wavefill.estimation import days
from wavefill.estimation.plan import Plan
from wavefill.field import Field
from wavefill.methods.base import Progress, silent
from wavefill.output import Name, check_outputs, names, save_all, save_lanes
from wavefill.output.scale import Ends, Scale

#: A worker of a batch may run several jobs in threads, which would share Matplotlib.
WRITING = threading.Lock()


def estimate_files(
    inputs: Sequence[str],
    outputs: Sequence[Name],
    plan: Plan,
    progress: Progress = silent,
    scale: Ends | None = None,
) -> Iterator[tuple[Field, list[Name]]]:
    """Give each field with its files, once they are written. Without outputs, names are chosen.

    A day's lanes also share a picture and a report, which come with the files of the last.
    """
    check_outputs(outputs, inputs)
    colours, parts = Scale.of(scale), plan.read(list(inputs))
    labels, dates = days.labels(parts, plan), [part.label for part in parts]
    if len(labels) > 1:
        colours = colours.shared_by(parts)
    # A label goes into a file's name only where it tells several apart.
    labels, dates = labels if len(labels) > 1 else [""], dates if len(dates) > 1 else [""]
    outputs = outputs or names.unused_outputs(inputs[0], list({*labels, *dates}))
    own = names.files_for(outputs, labels)
    shared = [
        names.views(paths) if len(days.labels([part], plan)) > 1 else []
        for part, paths in zip(parts, names.files_for(outputs, dates), strict=True)
    ]
    sources = {*inputs, *(source for part in parts for source in part.log.sources)}
    check_outputs([*chain(*own), *chain(*shared)], sources)
    for lanes, together in zip(days.by_day(parts, plan, progress), shared, strict=True):
        for field in lanes:
            paths: list[Name] = [*own.pop(0)]
            with WRITING:
                save_all(field, paths, colours)
                if together and field is lanes[-1]:
                    save_lanes(lanes, together, colours)
                    paths += together
            yield field, paths
