"""The app: how fast it answers while a job has every core, and its memory through a large upload.

python -m benchmarks.app
"""

import tempfile
import threading
import time

import numpy as np

from benchmarks import day
from benchmarks.common import print_table
from tests.web.servers import started

UPLOAD = 500_000_000


def waits(app):
    """The milliseconds of each answer, from the start of a long job to its end."""
    drop = app.drop({"day.csv": day.probes(20_000, (5, 11)).to_csv(index=False).encode()})
    app.start(drop, "estimate", dx="50m", dt="10s")
    found, running = [], True
    while running:
        for path in ("", f"{drop}/job"):
            began = time.perf_counter()
            app.ask("GET", path)
            found.append(1000 * (time.perf_counter() - began))
        time.sleep(0.05)
        running = app.state(drop)["status"] == "running"
    if app.state(drop)["status"] != "done":
        raise RuntimeError(app.state(drop))
    return found


def megabytes(app):
    """The server's memory before an upload, and the most during it."""
    sizes, path = [app.process.memory_info().rss], f"{app.drop({})}/files/large.csv"
    body, statuses = (bytes(1_000_000) for _ in range(UPLOAD // 1_000_000)), []
    sending = threading.Thread(target=lambda: statuses.append(app.ask("PUT", path, body)[0]))
    sending.start()
    while sending.is_alive():
        sizes.append(app.process.memory_info().rss)
        time.sleep(0.01)
    if statuses != [200]:
        raise RuntimeError(f"The upload failed: {statuses}")
    return sizes[0] / 1e6, max(sizes) / 1e6


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, started(folder) as server:
        answers, (before, during) = waits(server), megabytes(server)
    print_table(
        ("Figure", "Measured"),
        [
            (f"Median of {len(answers):,} answers during a job, ms", f"{np.median(answers):.0f}"),
            ("The slowest of them, ms", f"{max(answers):.0f}"),
            ("Memory before an upload, MB", f"{before:.0f}"),
            (f"The most during one of {UPLOAD / 1e6:.0f} MB, MB", f"{during:.0f}"),
        ],
    )
