"""A job in a process of its own, so that it can be stopped and cannot take the server with it."""

import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

_DIED = (
    "The work stopped before it was done, most likely for lack of memory. "
    "Try larger cells (dx, dt), or a part of the data (start, end)."
)


class Job:
    """Runs `wavefill.web.work`, which prints a line of JSON for each change to the job's state."""

    def __init__(self, task: str, options: dict[str, Any], inputs: Path, folder: Path) -> None:
        self.folder = folder
        #: Its `status` is running, done, failed or cancelled.
        self.state: dict[str, Any] = {"status": "running", "task": task, "stage": "Starting"}
        self._process = subprocess.Popen(
            [sys.executable, "-m", "wavefill.web.work"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            # It works among the uploads, and must not import one that is named like a module.
            env=os.environ | {"PYTHONSAFEPATH": "1", "TMPDIR": str(folder)},
            text=True,
            start_new_session=True,
        )
        order = {"task": task, "options": options, "inputs": str(inputs), "results": str(folder)}
        threading.Thread(target=self._listen, args=(order,), daemon=True).start()

    def _listen(self, order: dict[str, Any]) -> None:
        with suppress(OSError), self._process as process:
            assert process.stdin and process.stdout
            print(json.dumps(order), file=process.stdin, flush=True)
            for line in process.stdout:
                with suppress(ValueError):
                    self._change(json.loads(line))
        self._change({"status": "failed", "problem": _DIED})

    def _change(self, news: dict[str, Any]) -> None:
        if self.state["status"] == "running":
            self.state = self.state | news

    def cancel(self) -> None:
        """Stop the work now, with any workers that it has started."""
        self._change({"status": "cancelled"})
        with suppress(psutil.Error):
            if self._process.poll() is None:
                family = psutil.Process(self._process.pid).children(recursive=True)
                self._process.kill()
                for member in family:
                    with suppress(psutil.Error):
                        member.kill()
                self._process.wait()

    def result(self, name: str) -> Path | None:
        """A file that the job says it made."""
        return self.folder / name if name in self.state.get("files", ()) else None
