"""The summary of a comparison as a table: for the terminal, a spreadsheet, Markdown and LaTeX."""

import math
import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from wavefill.core.atomic import replacing
from wavefill.output import Name, extension
from wavefill.output.tables import save_table

FORMATS = (".csv", ".md", ".tex")

_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "×": r"$\times$",
}


def cells(summary: pd.DataFrame) -> tuple[list[str], list[list[str]]]:
    """The headings and the text of each cell. Columns with nothing to say are left out."""
    unit = summary["unit"].iloc[0]
    digits = decimals(summary["mae"].max())
    quickest = summary["seconds"].min()
    columns: dict[str, Callable[[Any], str]] = {
        "Method": lambda row: row["method"],
        "Share": lambda row: "" if math.isnan(row["share"]) else f"{100 * row['share']:g}%",
        "Window": lambda row: row["window"],
        f"MAE ({unit})": lambda row: _mean_and_sd(row, "mae", digits),
        f"RMSE ({unit})": lambda row: _mean_and_sd(row, "rmse", digits),
        "Time (s)": lambda row: _mean_and_sd(row, "seconds", 3 if quickest < 0.1 else 2),
        "Missing (%)": lambda row: _mean_and_sd(row, "missing", 1, scale=100),
        "Note": _note,
    }
    rows = summary.to_dict("records")
    texts = {name: [text(row) for row in rows] for name, text in columns.items()}
    texts = {name: column for name, column in texts.items() if any(column)}
    return list(texts), [list(row) for row in zip(*texts.values(), strict=True)]


def decimals(largest: float) -> int:
    """How many decimals to give errors, so that the largest has three figures or more."""
    return min(max(2, 2 - math.floor(math.log10(largest))), 6) if largest > 0 else 2


def save(summary: pd.DataFrame, about: str, path: Name) -> None:
    """Write the table in the format that the extension names. CSV keeps every digit."""
    suffix = extension(path, FORMATS)
    if suffix == ".csv":
        save_table(summary, path)
        return
    text = (markdown if suffix == ".md" else latex)(summary, about)
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="backslashreplace")


def markdown(summary: pd.DataFrame, about: str) -> str:
    """A pipe table, and a line on how it was made."""
    header, rows = cells(summary)
    rule = ["---" if name in ("Method", "Note") else "---:" for name in header]
    lines = [header, rule, *([_markdown_text(cell) for cell in row] for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + f"\n{_markdown_text(about)}\n"


def latex(summary: pd.DataFrame, about: str) -> str:
    """A `tabular` that needs no package, after a comment on how it was made."""
    header, rows = cells(summary)
    sides = "".join("l" if name in ("Method", "Note") else "r" for name in header)
    head, *body = (" & ".join(map(_latex_text, row)) + r" \\" for row in (header, *rows))
    lines = [f"% {_one_line(about)}", rf"\begin{{tabular}}{{{sides}}}", r"\hline", head, r"\hline"]
    return "\n".join([*lines, *body, r"\hline", r"\end{tabular}", ""])


def _mean_and_sd(row: Any, name: str, digits: int, scale: float = 1) -> str:
    mean, sd = scale * row[name], scale * row[f"{name}_sd"]
    if math.isnan(mean):
        return "-"
    return f"{mean:.{digits}f}" + ("" if math.isnan(sd) else f" ({sd:.{digits}f})")


def _note(row: Any) -> str:
    total = row["runs"] + row["failed"]
    counts = {"failed": row["failed"], "did not converge": row["unconverged"]}
    return "; ".join(
        what if count == total else f"{what} in {count} of {total}"
        for what, count in counts.items()
        if count
    )


def _one_line(text: str) -> str:
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text)


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$!]", r"\\\g<0>", _one_line(text))


def _latex_text(text: str) -> str:
    return _one_line(text).translate(str.maketrans(_LATEX))
