"""Clearing away the hidden drafts that a killed process leaves beside its outputs."""

import glob
import os
from contextlib import suppress
from pathlib import Path


def sweep(*targets: str | os.PathLike[str]) -> None:
    """Delete the drafts of these files that `output.atomic.replacing` never got to finish."""
    for target in map(Path, targets):
        for draft in target.parent.glob(f".{glob.escape(target.name)}.{'[0-9a-f]' * 8}.part"):
            with suppress(OSError):
                draft.unlink()
