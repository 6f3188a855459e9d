"""Telling what earlier runs of a batch wrote from the data that lies beside it."""

import os
from collections.abc import Sequence

from wavefill.batch import receipts
from wavefill.batch.job import Job
from wavefill.core.errors import InputError
from wavefill.field.opening import read_field

_NEVER_DATA = (".png", ".svg", ".pdf", ".html")


def own_outputs(jobs: Sequence[Job]) -> frozenset[str]:
    """The real paths of the jobs' inputs that the jobs wrote themselves.

    To be named as an output is not enough: that may be a mistake, which would overwrite data.
    """
    jobs = [job for job in jobs if job.outputs]
    inputs = {os.path.realpath(file) for job in jobs for file in job.inputs}
    named = inputs & {os.path.realpath(file) for job in jobs for file in job.outputs}
    own = inputs & {os.path.realpath(file) for job in jobs for file in receipts.intact_outputs(job)}
    # A run that was killed may have left an output without its receipt.
    return frozenset(own | set(filter(_is_result, named - own)))


def _is_result(file: str) -> bool:
    if not file.lower().endswith(_NEVER_DATA):
        try:
            read_field(file)
        except InputError:
            return False
    return True
