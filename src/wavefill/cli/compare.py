"""`wavefill compare`."""

from typing import Annotated, Any

from wavefill.cli import terminal
from wavefill.cli.flags import Flag, Group, Inputs, output_flag, takes
from wavefill.cli.flags.method import CELL_FLAGS, METHOD_FLAGS
from wavefill.cli.flags.reading import READ_FLAGS
from wavefill.core.errors import InputError

EXPERIMENT_FLAGS = Group(
    "The experiment",
    [
        Flag("complete", None, "The input holds every vehicle: draw a share of them."),
        Flag("sparse", None, "The input is a sample: hold out whole vehicles."),
        Flag("truth", "FILE", "The true field, to score the input's unobserved cells against."),
        Flag("share", "SHARES", "Shares to draw, like 2%,5%. Implies --complete.", repeat=True),
        Flag("repeats", "N", "How many draws, or held-out folds. 10 if not given."),
        Flag("seed", "N", "The seed of the draws and folds. 0 if not given."),
        Flag(
            "methods", "NAMES", "Which methods, like asm,sth-lrtc. All if not given.", repeat=True
        ),
        Flag("windows", "SIZESxSIZES", "Try every pairing of window sizes, like 20,40x15,30."),
    ],
)
FILE_FLAGS = Group(
    "More outputs",
    [
        Flag("runs", "FILE", "A row for each run, with its settings: .csv or .parquet."),
        Flag("curve", "PICTURE", "Error against the share of vehicles."),
        Flag("spectrum", "PICTURE", "The cumulative share of the truth's singular values."),
        Flag("window_map", "PICTURE", "Error against the sizes in --windows."),
    ],
)
SETTING_FLAGS = Group(
    "Settings, for each method that has them (--set asm.tau=20s is for one)",
    METHOD_FLAGS.without("method").flags,
)
_OUTPUT = output_flag("The table (.csv, .md, .tex) or the fields (.png, .svg, .pdf).")
Outputs = Annotated[list[str] | None, _OUTPUT]
_FIGURES = {"curve": "curve", "spectrum": "spectrum", "window_map": "windows"}


@takes(EXPERIMENT_FLAGS, FILE_FLAGS, CELL_FLAGS, READ_FLAGS, SETTING_FLAGS)
def command(inputs: Inputs, outputs: Outputs = None, *, options: dict[str, Any]) -> None:
    """Score methods side by side, on data that they were not given."""
    from wavefill.comparison import score_tables
    from wavefill.comparison.api import Experiment
    from wavefill.comparison.situation import Protocol
    from wavefill.field import Field
    from wavefill.output import check_outputs, phrases
    from wavefill.output.pictures.figures import FIGURE_FORMATS, save_figure
    from wavefill.output.tables import TABLE_FORMATS, save_table

    take = options.pop
    if "complete" in options and "sparse" in options:
        raise InputError("The input cannot be both --complete and --sparse. Keep one.")
    complete = False if take("sparse", False) else take("complete", None)
    protocol = Protocol.of(complete, take("share", None), take("repeats", None), take("seed", 0))
    truth, runs = take("truth", None), take("runs", None)
    figures = {kind: take(flag) for flag, kind in _FIGURES.items() if flag in options}
    read = [*inputs, truth] if truth else inputs
    check_outputs(outputs or [], read, (*score_tables.FORMATS, *FIGURE_FORMATS))
    check_outputs(figures.values(), read, FIGURE_FORMATS)
    check_outputs([runs] if runs else [], read, TABLE_FORMATS)
    written = [*(outputs or []), *figures.values(), *([runs] if runs else [])]
    if twice := [path for path in written if written.count(path) > 1]:
        raise InputError(f"{twice[0]} is given for two outputs. Give each a file of its own.")

    methods, windows = take("methods", None), take("windows", None)
    experiment = Experiment.of(inputs, truth, protocol, methods, windows, options)
    experiment.check_figures(figures)
    log = experiment.log
    terminal.facts(
        [
            *(("Dropped", f"{phrases.counted(n, 'row')}: {why}") for why, n in log.dropped.items()),
            *(("Assumed", sentence) for sentence in log.assumptions),
            ("Scoring", experiment.study.about),
        ]
    )
    with terminal.progress() as progress:
        result = experiment.run(progress)
    lane = result.first_lane
    cells = Field.of(lane.assign({lane.quantity: lane["observed"]}))
    shape = "{:,} × {:,}".format(*cells.shape)
    terminal.facts([("Cells  ", f"{shape} of {phrases.cell(cells)}")])
    terminal.say()
    terminal.table(*score_tables.cells(result.summary))

    for path in outputs or []:
        result.save(path)
    if runs:
        save_table(result.runs, runs)
    for kind, path in figures.items():
        save_figure(result.plot(kind), path)
    if written:
        terminal.note(f"Wrote {', '.join(written)}")
