"""The process of one job. It reads its order from stdin, and prints what becomes of it."""

import json
import os
import sys
import threading
import warnings
import zipfile
from importlib import import_module
from pathlib import Path
from typing import Any

from wavefill.core import memory
from wavefill.core.errors import InputError, WavefillWarning
from wavefill.estimation.plan import Plan
from wavefill.web import orders

News = dict[str, Any]


def demo(task: str, options: News, results: Path) -> News:
    """Make up a file, and inspect it as if it had been dropped."""
    from wavefill.demo import corridor, probes
    from wavefill.output.tables import save_table

    kind = task.removeprefix("demo-")
    table = corridor.detectors() if kind == "detectors" else probes.as_file(probes.simulated()[1])
    save_table(table, f"{kind}.csv")
    return inspect(task, options, results) | {"made_by": f"wavefill demo --{kind} {kind}.csv"}


def inspect(task: str, options: News, results: Path) -> News:
    """What was understood, a plot of the records, and any question."""
    from wavefill.estimation.inspection import inspect as look_at
    from wavefill.output.pictures import figures, picture
    from wavefill.readers import read_sites

    inputs, reading = orders.inputs_in(Path(), options), _among(options, orders.READING)
    found = look_at(inputs, **reading)
    news: News = {"lines": found.lines, "days": found.days, "files": []}
    if found.sample is not None:
        figure = picture.draw(found.sample, picture.panels_of(found.sample)[:1])
        figures.save_figure(figure, results / "records.png")
        news["files"] = ["records.png"]
    if found.error is None:
        return news
    try:  # Segments that form no one road can still be studied one by one.
        news["segments"] = read_sites(inputs, Plan.of(reading).reading) is not None
    except InputError:
        news["segments"] = False
    return news | _question(found.error)


def estimate(task: str, options: News, results: Path) -> News:
    """The fields, with their pictures and reports."""
    from wavefill.output.run import estimate_files

    inputs, options = orders.inputs_in(Path(), options), _among(options, orders.ESTIMATING)
    outputs = ["field.nc", "field.csv", "field.png", "report.html"]
    if task == "estimate-days":  # A report and a table for each would be gigabytes.
        outputs = ["field.nc", "field.png"]
    outputs = _unlike_inputs(outputs)
    paths = [results / name for name in outputs]
    fields = estimate_files(inputs, paths, Plan.of(options), _progress)
    files = [Path(path).name for _, written in fields for path in written]
    command = orders.command_line("estimate", inputs, options, outputs)
    return _results(files, results) | {"command": command}


def study(task: str, options: News, results: Path) -> News:
    """The study's page and its workbook."""
    from wavefill.analysis.study.api import study as run
    from wavefill.output.study import save_study

    inputs = orders.inputs_in(Path(), options)
    outputs = _unlike_inputs(["study.html", "study.xlsx"])
    found = run(inputs, progress=_progress, **options)
    _progress("Writing", 0, None)
    save_study(found, [results / name for name in outputs])
    command = orders.command_line(task, inputs, options, outputs)
    return _results(outputs, results) | {"command": command}


def _unlike_inputs(outputs: list[str]) -> list[str]:
    """The command that repeats a run must be able to write beside its inputs."""
    clash = any(map(os.path.exists, outputs))
    return _unlike_inputs([f"new-{name}" for name in outputs]) if clash else outputs


def _results(files: list[str], folder: Path) -> News:
    """The files, all in one archive if they are many, and the one to show."""
    views = [name for name in files if name.endswith(".html")] or [
        name for name in files if name.endswith(".png")
    ]
    shown = min(views, key=len)  # That of all the lanes, on the first day.
    if len(files) > 4:
        with zipfile.ZipFile(folder / "everything.zip", "w") as archive:
            for name in files:
                archive.write(folder / name, name)
        files = ["everything.zip", *files]
    return {"files": files, "shown": shown}


def _question(error: InputError) -> News:
    """A choice replaces the options that it names, and one that it gives as None is removed."""
    choices = [
        {"label": one.label, "options": dict.fromkeys(one.options) | orders.as_flags(one.options)}
        for one in error.choices
    ]
    return {"problem": str(error), "choices": choices}


def _among(options: News, names: tuple[str, ...]) -> News:
    return {name: value for name, value in options.items() if name in names}


def _progress(stage: str, done: int, total: int | None) -> None:
    _tell({"stage": stage, "done": done, "total": total})


def _tell(news: News) -> None:
    print(json.dumps(news), flush=True)


def _end_with_the_server() -> None:
    while os.read(sys.stdin.fileno(), 1):
        pass
    os._exit(1)


def main() -> None:
    """Carry out one order."""
    order = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(5)  # The page comes first.
    memory.reuse_freed()
    import_module("matplotlib")  # It would take settings from a file among the uploads.
    os.chdir(order["inputs"])
    tasks = {"demo": demo, "inspect": inspect, "estimate": estimate, "study": study}
    task = tasks[order["task"].partition("-")[0]]
    _progress("Reading", 0, None)
    with warnings.catch_warnings(record=True, action="always", category=WavefillWarning) as heard:
        try:
            news = task(order["task"], order["options"], Path(order["results"])) | {
                "status": "done"
            }
        except InputError as error:
            news = _question(error) | {"status": "failed"}
        except MemoryError:
            raise SystemExit(1) from None
        except Exception as error:
            _tell({"status": "failed", "problem": f"This is a fault of wavefill: {error!r}"})
            raise
    ours = (str(one.message) for one in heard if issubclass(one.category, WavefillWarning))
    _tell(news | {"warnings": list(dict.fromkeys(ours))})


if __name__ == "__main__":
    main()
