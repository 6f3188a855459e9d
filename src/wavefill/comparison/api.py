"""Methods side by side: the one path that the Python call and the command share."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from wavefill import output
from wavefill.comparison import runs, score_tables
from wavefill.comparison.entrants import Entrant, Entries, line_up
from wavefill.comparison.situation import Protocol, set_up
from wavefill.comparison.trials import Study
from wavefill.core.errors import InputError
from wavefill.core.records import Frame, ReadLog
from wavefill.estimation.api import shows_keywords_of_estimate
from wavefill.field import in_system
from wavefill.methods import METHODS
from wavefill.methods import settings as parse
from wavefill.methods.base import Progress, reporter, silent
from wavefill.readers import Source

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURES = ("fields", "curve", "spectrum", "windows")
#: The flags of the command that the Python call spells otherwise.
_FLAGS = {"share": 'shares="5%"', "sparse": "complete=False"}


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What `compare` found. Errors are in the unit of the fields."""

    #: `complete`, `truth` or `sparse`.
    situation: str
    #: How the methods were scored, in words.
    about: str
    #: A row for each method, share and window: means, and standard deviations in `*_sd`.
    summary: pd.DataFrame
    #: A row for each run, with its settings, or with the error that stopped it.
    runs: pd.DataFrame
    #: The first trial: `observed`, `truth` if there is one, and the speed by `estimator`.
    #: With `lane="each"` they have a dimension `lane`.
    fields: xr.Dataset

    def __repr__(self) -> str:
        header, rows = score_tables.cells(self.summary)
        return f"{self.about}\n{pd.DataFrame(rows, columns=header).to_string(index=False)}"

    @property
    def first_lane(self) -> xr.Dataset:
        """The `fields` of one lane, which the figures show."""
        return self.fields.isel(lane=0, missing_dims="ignore")

    def plot(self, kind: str = "fields") -> "Figure":
        """Draw one of the figures.

        Args:
            kind: `fields` for the truth, the observations and each estimate; `curve` for error
                against the share of vehicles; `spectrum` for the truth's singular values; or
                `windows` for error against window size.
        """
        from wavefill.comparison import score_figures

        _check_figure(kind, self.situation, (self.summary["window"] != "").any())
        if kind in ("fields", "spectrum"):
            return getattr(score_figures, kind)(self.first_lane)
        return getattr(score_figures, kind)(self.summary)

    def save(self, path: output.Name) -> None:
        """Write the summary (`.csv`, `.md`, `.tex`) or the fields (`.png`, `.svg`, `.pdf`)."""
        from wavefill.output.pictures.figures import FIGURE_FORMATS, save_figure

        if output.extension(path, (*score_tables.FORMATS, *FIGURE_FORMATS)) in FIGURE_FORMATS:
            save_figure(self.plot(), path)
        else:
            score_tables.save(self.summary, self.about, path)


@shows_keywords_of_estimate
def compare(
    source: Source,
    *,
    methods: Entries | None = None,
    truth: "Source | None" = None,
    complete: bool | None = None,
    shares: float | str | Sequence[float | str] | None = None,
    repeats: int | None = None,
    seed: int = 0,
    windows: str | Sequence[tuple[int, int]] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """Score methods on data that they were not given.

    Args:
        source: Anything that `estimate` reads.
        methods: Names and functions, as a list or by label in a dictionary. A dictionary like
            `{"method": "asm", "tau": "20s"}` gives one method its own settings. A function gets
            the observations as a DataArray over `(position, time)`, NaN where empty, and returns
            an array of that shape in the same unit. All of wavefill's methods if not given.
        truth: The true field, or all the traffic. The unobserved cells are scored against it.
            Of a wavefill field, saved or not, the estimate is used.
        complete: True if the source holds every vehicle, so that shares of them are drawn. False
            if it is a sample, so that vehicles are held out. If neither this, `shares` nor `truth`
            is given, the density of the records decides, and a warning says which it is.
        shares: The shares of the vehicles to draw, like `"5%"` or `[0.02, 0.05]`. 5% if not given.
        repeats: The number of draws, or of held-out folds. Ten if not given.
        seed: The same seed gives the same draws and folds.
        windows: Windows to try each Hankel method with: pairs, or every pairing of
            `"20,40x10,20,30"`. The methods are then `sth-lrtc` alone, if not given.
        progress: Called with the name of a stage, the runs done and the runs in all.
        options: Those of `estimate`. A setting goes to each method that has it.

    Returns:
        An object with the tables `summary` and `runs`, the `fields` of the first trial, the
        `situation` and a sentence `about` it, and the methods `plot` and `save`.

    Raises:
        InputError: The input or an option is wrong, or no method finished. A method that fails
            while others finish gives only a warning, and its error is in `runs`.
    """
    if flag := next((name for name in _FLAGS if name in options), None):
        raise InputError(f"{flag} is the command's spelling. In Python, write {_FLAGS[flag]}.")
    protocol = Protocol.of(complete, shares, repeats, seed)
    return Experiment.of(source, truth, protocol, methods, windows, options).run(reporter(progress))


@dataclass(frozen=True)
class Experiment:
    """A comparison that is read and checked, and has yet to run. It runs once."""

    study: Study
    entrants: list[Entrant]
    frame: Frame
    log: ReadLog

    @classmethod
    def of(
        cls,
        source: Source,
        truth: "Source | None",
        protocol: Protocol,
        methods: Entries | None,
        windows: Any,
        options: dict[str, Any],
    ) -> "Experiment":
        """Check the options, and then read the input."""
        pairs = [] if windows is None else _windows(windows)
        if methods is None:
            methods = ["sth-lrtc"] if pairs else list(METHODS)
        given = {name: value for name, value in options.items() if value is not None}
        entrants, plan = line_up(methods, given, pairs)
        study, data = set_up(source, truth, protocol, plan)
        return cls(study, entrants, in_system(data.frame, plan.units), data.log)

    def check_figures(self, kinds: Collection[str]) -> None:
        """Raise now if one of these figures could not be drawn later."""
        for kind in kinds:
            _check_figure(kind, self.study.situation, any(one.window for one in self.entrants))

    def run(self, progress: Progress = silent) -> Comparison:
        """Do the long work."""
        table, fields = runs.run_all(self.study, self.entrants, self.frame, progress)
        return Comparison(
            self.study.situation, self.study.about, runs.summarise(table), table, fields
        )


def _check_figure(kind: str, situation: str, windows: bool) -> None:
    if kind not in FIGURES:
        raise InputError(f"There is no figure {kind!r}. Use {', '.join(FIGURES)}.")
    if kind == "curve" and situation != "complete":
        raise InputError("The curve needs complete trajectories. Give shares like --share 2%,5%.")
    if kind == "spectrum" and situation == "sparse":
        raise InputError("The spectrum is that of the true field. Pass --complete or --truth.")
    if kind == "windows" and not windows:
        raise InputError("The map needs windows to try. Give some, like --windows 20,40x15,30.")


def _windows(given: Any) -> list[tuple[int, int]]:
    try:
        if isinstance(given, str):
            space, time = (side.split(",") for side in given.lower().replace("×", "x").split("x"))
            given = [(rows, columns) for rows in space for columns in time]
        pairs = sorted({parse.window(pair) for pair in given})
    except (TypeError, ValueError):
        pairs = []
    if not pairs:
        raise InputError(
            f"The windows cannot be {given!r}. Give sizes in space x sizes in time, in cells, "
            "like 20,40x15,30."
        )
    return pairs
