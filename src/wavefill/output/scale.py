"""The colour scale of pictures: fixed by the user, shared between days, or fitted to a field."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np

from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.core.records import Matrix, Records
from wavefill.field import Field

#: What users give: text like `"0..70"` or `"20..110km/h"`, a pair, or the upper end alone.
Ends: TypeAlias = str | float | tuple[float | str, float | str]
MOST_FIELDS = 48


@dataclass(frozen=True)
class Scale:
    """Where the colours of each variable begin and end."""

    #: The user's ends for the estimate, and their unit. With none, it is the field's.
    ends: tuple[float, float] | None = None
    unit: str = ""
    #: For a scale that a run's fields share, the top for each variable, in SI.
    tops: dict[str, float] | None = None

    @classmethod
    def of(cls, given: "Ends | Scale | None") -> "Scale":
        """What the user gave, checked.

        >>> Scale.of("20..110km/h").ends, Scale.of(70).ends
        ((20.0, 110.0), (0.0, 70.0))
        """
        if given is None or isinstance(given, Scale):
            return given or cls()
        texts = map(str, given if isinstance(given, tuple | list) else str(given).split(".."))
        split = [(text.strip(), text.strip().lstrip("0123456789.")) for text in texts]
        named = {unit.strip() for _, unit in split if unit}
        try:
            ends = [0.0, *(float(text.removesuffix(unit)) for text, unit in split)]
        except ValueError:
            ends = []
        known = all(any(units.recognise(unit, kind) for kind in units.FACTORS) for unit in named)
        if len(ends) not in (2, 3) or ends[-2] >= ends[-1] or len(named) > 1 or not known:
            raise InputError(
                f"{given!r} is not a colour scale. Write its ends like 0..70 or 20..110km/h."
            )
        return cls((ends[-2], ends[-1]), "".join(named))

    def shared_by(self, parts: Sequence[Records | Matrix]) -> Self:
        """One scale for the fields of all these measurements, known before any is solved."""
        seen: dict[str, list[Floats]] = {}
        for part in parts:
            values = part.values if isinstance(part, Matrix) else part.value
            found = {part.frame.quantity: values}
            if isinstance(part, Records) and part.flow is not None and "speed" in found:
                found |= {"flow": part.flow, "density": part.flow / np.maximum(values, 1.0)}
            for name, held in found.items():
                seen.setdefault(name, []).append(_sample(held, 1_000_000 // len(parts)))
        tops = {name: upper_limit(held) for name, held in seen.items() if any(map(len, held))}
        return dataclasses.replace(self, tops=tops)

    def limits(self, fields: Sequence[Field], name: str) -> tuple[float, float]:
        """The ends for a variable of fields that are drawn together, in its unit."""
        first = next(field for field in fields if name in field)
        kind = name.removesuffix("_std")
        size = units.FACTORS.get(kind, {}).get(first.unit(name), 1.0)
        if self.ends and name == first.quantity:
            ratio = units.factor(self.unit, kind) / size if self.unit else 1.0
            return self.ends[0] * ratio, self.ends[1] * ratio
        top = upper_limit(field[name] for field in fields if name in field)
        # What the measurements do not show, such as a std, is settled by the first field drawn.
        return 0.0, top if self.tops is None else self.tops.setdefault(name, top * size) / size


def side_by_side(given: Any) -> list[Field]:
    """A field, or the fields of a dict, which must be able to share a scale."""
    if hasattr(given, "data_vars") or not isinstance(given, Mapping):
        return [Field.of(given)]
    if not 0 < len(given) <= MOST_FIELDS:
        raise InputError(
            f"From 1 to {MOST_FIELDS} fields can be shown side by side, not {len(given)}. "
            "Choose some of them."
        )
    fields = [dataclasses.replace(Field.of(one), label=str(label)) for label, one in given.items()]
    if len({(field.quantity, field.frame.unit) for field in fields}) > 1:
        raise InputError(
            "Fields of different quantities or units cannot share a colour scale. "
            "Estimate them with the same units, or show them one at a time."
        )
    return fields


def upper_limit(arrays: Iterable[Floats]) -> float:
    """The top of a colour scale, which a few wild cells do not stretch."""
    some = np.concatenate([_sample(values, 100_000) for values in arrays])
    top = float(np.quantile(some, 0.998)) if some.size else 0.0
    return top if top > 0 else 1.0


def _sample(values: Any, most: int) -> Floats:
    some = values.ravel()[:: max(1, values.size // max(most, 1)) | 1]
    return some[np.isfinite(some)]
