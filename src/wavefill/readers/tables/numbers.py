"""Numbers as people write them: decimal commas, thousands separators, odd minus signs."""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wavefill.core.arrays import Floats
from wavefill.core.errors import Choice, InputError

#: What stands for no value, in lower case.
BLANKS = ("", "nan", "na", "n/a", "#n/a", "null", "none", "nat", "-", "--", "?", "\\n", "<na>")
_PLAIN = r"^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)$"
_NUMBER = re.compile(
    r"[-+−(]?(\d[\d.,'’]*(\s\d{3}(?!\d)[\d.,]*)*|[.,]\d+)(e[-+]?\d+)?[-)%]?|[-+]?inf(inity)?", re.I
)
#: Such a number is a thousand times larger under one convention than under the other.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_DECIMAL = re.compile(r"[-+−(]?(?:[\d'’\s]*|[\d.]+(?=,)|[\d,]+(?=\.))([.,])\d+(?:[eE].*)?[-)]?")


def is_number(text: str) -> bool:
    """Whether a cell looks like a number under some convention."""
    return bool(_NUMBER.fullmatch(text))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells prove, if any."""
    found = (_DECIMAL.fullmatch(cell) for cell in cells if not _EITHER.fullmatch(cell))
    marks = [match[1] for match in islice(filter(None, found), 41)]
    return max(".,", key=marks.count) if marks else None


def could_be_thousands(cells: Iterable[str], mark: str) -> str | None:
    """A cell in which the mark may as well set off thousands, if there is one."""
    return next((cell for cell in cells if mark in cell and _EITHER.fullmatch(cell)), None)


def ambiguous(where: str, cell: str) -> InputError:
    """The error for a number like 1,234."""
    return InputError(
        f"In {where}, {cell!r} may have decimals or thousands. "
        "Pass --decimal , or --decimal . to say which is the decimal mark.",
        choices=[Choice(f"The decimal mark is {mark!r}", {"decimal": mark}) for mark in ",."],
    )


def is_text(column: pa.Array) -> bool:
    """Whether a column holds strings."""
    return pa.types.is_string(column.type) or pa.types.is_large_string(column.type)


def to_floats(column: pa.Array, decimal: str | None, where: str) -> Floats:
    """A column as numbers, with NaN for each cell that is not one."""
    if is_text(column):
        column = _parse(column, decimal, where)
    try:
        return pc.cast(column, pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    except pa.ArrowException:
        raise InputError(f"{where} holds {column.type}, not numbers. Name another.") from None


def _parse(column: pa.Array, decimal: str | None, where: str) -> pa.Array:
    text = pc.utf8_trim_whitespace(column)
    if decimal is None:
        marked = text.filter(pc.match_substring_regex(text, "[.,]"))[:5000].to_pylist()
        decimal = decimal_mark(marked)
        if decimal is None and (cell := could_be_thousands(marked, ",")):
            raise ambiguous(where, cell)
    if decimal != ",":
        with suppress(pa.ArrowInvalid):
            return pc.cast(text, pa.float64())
    text = pc.utf8_lower(text)
    text = pc.replace_substring_regex(pc.utf8_normalize(text, "NFKC"), "[−–]", "-")
    text = pc.replace_substring_regex(text, r"^\((.*)\)$|^(.+)-$", r"-\1\2")
    text = pc.replace_substring_regex(text, r"\s*%$", "")
    mark, other = (",", r"\.") if decimal == "," else (r"\.", ",")
    grouped = rf"^[-+]?[1-9]\d{{0,2}}([{other} '’]\d{{2,3}})*[{other} '’]\d{{3}}({mark}\d*)?$"
    joined = pc.replace_substring_regex(text, f"[{other} '’]", "")
    text = pc.if_else(pc.match_substring_regex(text, grouped), joined, text)
    if decimal == ",":
        text = pc.replace_substring(text, ",", ".")
    return pc.cast(pc.if_else(pc.match_substring_regex(text, _PLAIN), text, None), pa.float64())


def first_unreadable(column: pa.Array, values: Floats) -> tuple[int, str]:
    """How many cells hold something that did not read as a number, and the first of them."""
    if not is_text(column):
        return 0, ""
    failed = pc.utf8_trim_whitespace(column.filter(pa.array(np.isnan(values)))).drop_null()
    failed = failed.filter(pc.invert(pc.is_in(pc.utf8_lower(failed), pa.array(BLANKS))))
    return len(failed), failed[0].as_py()[:40] if len(failed) else ""
