"""From input files to output files: what `wavefill estimate` and a job of a batch both do."""

import threading
from collections.abc import Iterator, Sequence
from pathlib import Path

from wavefill.estimation.days import fields
from wavefill.estimation.days import labels as labels_of
from wavefill.estimation.plan import Plan
from wavefill.field import Field
from wavefill.methods.base import Progress, silent
from wavefill.output import Name, check_outputs, names, save_all

#: A worker of a batch may run several jobs in threads, which would share Matplotlib.
WRITING = threading.Lock()


def estimate_files(
    inputs: Sequence[str], outputs: Sequence[Name], plan: Plan, progress: Progress = silent
) -> Iterator[tuple[Field, list[Path]]]:
    """Give each field with its files, once they are written. Without outputs, names are chosen."""
    check_outputs(outputs, inputs)
    parts = plan.read(list(inputs))
    labels = found if len(found := labels_of(parts, plan)) > 1 else [""]
    files = names.files_for(outputs or names.unused_outputs(inputs[0], labels), labels)
    sources = {*inputs, *(source for part in parts for source in part.log.sources)}
    check_outputs([path for paths in files for path in paths], sources)
    for paths, field in zip(files, fields(parts, plan, progress), strict=True):
        with WRITING:
            save_all(field, paths)
        yield field, paths
