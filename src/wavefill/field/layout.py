"""What makes a dataset a field of a format version that this wavefill knows."""

from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from wavefill.core import units
from wavefill.core.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 1
DIMENSIONS = ("position", "time")
#: Whatever has these attributes claims to be a field, and is damaged if it is none.
MARKS = frozenset({"format_version", "quantity", "dx_m"})
_ATTRIBUTES = ("quantity", "dx_m", "dt_s", "direction", "timezone")


class Variable(NamedTuple):
    """An array along named dimensions, with attributes such as its `units`."""

    dims: tuple[str, ...]
    values: np.ndarray
    attrs: dict[str, Any]

    def crop(self, cuts: dict[str, slice]) -> "Variable":
        """The part that lies within these slices of its dimensions."""
        where: Any = (*(cuts.get(dimension, slice(None)) for dimension in self.dims), ...)
        return self._replace(values=self.values[where])


def check_version(version: object, name: str) -> None:
    """Raise unless this wavefill can read a field of this format version."""
    if not isinstance(version, Integral):
        raise not_a_field(name, "it has no format version")
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {version}, and this wavefill reads up to version "
            f"{FORMAT_VERSION}. Upgrade wavefill."
        )


def checked(field: object, name: str) -> "xr.Dataset":
    """The dataset in its usual order, if it has all that writers and analyses rely on."""
    import xarray as xr

    if not isinstance(field, xr.Dataset):
        raise InputError(
            f"A field is an xarray Dataset, not a {type(field).__name__}. "
            "Pass the whole result of wavefill.estimate or wavefill.open_field."
        )
    check_version(field.attrs.get("format_version"), name)
    for attribute in _ATTRIBUTES:
        if attribute not in field.attrs:
            raise not_a_field(name, f"it has no attribute {attribute}")
    if field.attrs["direction"] not in (1, -1):
        raise not_a_field(name, "its direction is neither 1 nor -1")
    quantity = str(field.attrs["quantity"])
    for variable in (quantity, "observed", "count"):
        if variable not in field or set(field[variable].dims) != set(DIMENSIONS):
            raise not_a_field(name, f"it has no variable {variable} over position and time")
    for variable, kind in ((quantity, quantity), ("position", "length")):
        if field[variable].attrs.get("units") not in units.FACTORS.get(kind, ()):
            raise not_a_field(name, f"its {variable} has no known unit")
    if not field[quantity].size:
        raise InputError(f"{name} has no cells. Select a range that lies within the field.")
    for dimension, sign in (("position", int(field.attrs["direction"])), ("time", 1)):
        if not field.get_index(dimension)[::sign].is_monotonic_increasing:
            field = field.sortby(dimension, ascending=sign > 0)
    return field.transpose(*DIMENSIONS, ...)


def not_a_field(name: str, reason: str) -> InputError:
    """The error for something else that was given in place of a field."""
    return InputError(
        f"{name} is not a wavefill field: {reason}. "
        "Make one with `wavefill estimate INPUT -o field.nc`."
    )
