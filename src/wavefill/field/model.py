"""The field: a result on cells, in the user's units, with an account of how it was made.

Importing xarray takes longer than many estimates do, so a dataset is made only at the edge.
"""

import dataclasses
import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np

from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.core.records import Frame, Places, ReadLog, Site
from wavefill.field.clock import to_seconds
from wavefill.field.layout import DIMENSIONS, FORMAT_VERSION, Variable, checked, not_a_field
from wavefill.grid import LaneGrid

if TYPE_CHECKING:
    import xarray as xr

FieldLike: TypeAlias = "xr.Dataset | Field"

#: The members that are stored as attributes of the same name: as they are, and as JSON.
_PLAIN = ("format_version", "wavefill_version", "label", "method", "converged", "rounds", "tiles")
_JSON = ("settings", "residuals", "validation", "cautions")


@dataclass(frozen=True, eq=False)
class Field:
    """One lane's field. Rows run in the direction of travel, and columns in time."""

    #: The estimate, `observed`, `count`, and any others. Writers and pictures take them all.
    variables: dict[str, Variable]
    #: The centres of the cells as `position` and `time`; and `forecast`, in a live field.
    coordinates: dict[str, Variable]
    frame: Frame
    #: The size of a cell, in metres and seconds.
    dx: float
    dt: float
    label: str = ""
    method: str = "unknown"
    format_version: int = FORMAT_VERSION
    wavefill_version: str = ""
    converged: bool = True
    rounds: int = 0
    tiles: int = 1
    #: The method's settings, in SI.
    settings: dict[str, Any] = dataclasses.field(default_factory=dict)
    residuals: tuple[float, ...] = ()
    #: Figures measured on held-out data, in the field's unit.
    validation: dict[str, Any] = dataclasses.field(default_factory=dict)
    cautions: tuple[str, ...] = ()
    log: ReadLog = dataclasses.field(default_factory=ReadLog)
    places: Places = dataclasses.field(default_factory=Places)
    #: Further attributes, such as a live field's `now` or the user's own.
    extra: dict[str, Any] = dataclasses.field(default_factory=dict)

    @classmethod
    def of(cls, given: FieldLike, name: str = "The dataset") -> "Field":
        """The field that a dataset holds, sharing its memory. Anything else is an `InputError`."""
        if isinstance(given, Field):
            return given
        data: Any = checked(given, name)
        variables, coordinates = (
            {str(key): Variable(v.dims, v.to_numpy(), dict(v.attrs)) for key, v in group.items()}
            for group in (data.data_vars, data.coords)
        )
        attrs = dict(data.attrs)
        quantity = attrs.pop("quantity")
        frame = Frame(
            quantity,
            data[quantity].attrs["units"],
            data["position"].attrs["units"],
            int(attrs.pop("direction")),
            data["time"].dtype.kind == "M",
            attrs.pop("timezone") or None,
        )
        try:
            cell = float(attrs.pop("dx_m")), float(attrs.pop("dt_s"))
            return cls(variables, coordinates, frame, *cell, **_members(attrs))
        except (AttributeError, TypeError, ValueError):
            raise not_a_field(name, "its attributes are damaged") from None

    def to_dataset(self) -> "xr.Dataset":
        """The dataset that users get."""
        import xarray as xr

        return xr.Dataset(self.variables, self.coordinates, self.attrs)

    @property
    def attrs(self) -> dict[str, Any]:
        """All but the arrays, as the numbers and text that a file's attributes can be."""
        log = {key: value for key, value in vars(self.log).items() if value or key != "doubts"}
        return {
            "quantity": self.quantity,
            "dx_m": self.dx,
            "dt_s": self.dt,
            "direction": self.frame.direction,
            "timezone": self.frame.timezone or "",
            **{name: getattr(self, name) for name in _PLAIN},
            "converged": int(self.converged),
            **{name: as_json(getattr(self, name)) for name in _JSON},
            "input": as_json(log),
            **({} if self.places == Places() else {"places": _places_json(self.places)}),
            **self.extra,
        }

    def __getitem__(self, name: str) -> np.ndarray:
        """A variable or a coordinate, in the user's units."""
        return (self.variables | self.coordinates)[name].values

    def __contains__(self, name: str) -> bool:
        return name in self.variables or name in self.coordinates

    def unit(self, name: str) -> str:
        """The unit of a variable."""
        return self.variables[name].attrs.get("units", "")

    def si(self, name: str) -> Floats:
        """A quantity, its `_std`, or `observed`, in SI."""
        kind = self.quantity if name == "observed" else name.removesuffix("_std")
        return self[name] * units.factor(self.unit(name) or self.frame.unit, kind)

    @property
    def quantity(self) -> str:
        """The name of the variable that was estimated from `observed`."""
        return self.frame.quantity

    @property
    def layers(self) -> list[str]:
        """The variables that hold a number for each cell: estimates first, each with its std."""
        names = [
            name
            for name, variable in self.variables.items()
            if variable.dims == DIMENSIONS and variable.values.dtype.kind in "fiu"
        ]
        first = self.quantity, f"{self.quantity}_std", "observed", "count"
        return [name for name in dict.fromkeys([*first, *names]) if name in names]

    @property
    def quantities(self) -> list[str]:
        """The estimates among the layers, like speed, flow and density."""
        rest = set(self.layers) - {"observed", "count"}
        return [name for name in self.layers if name in rest and not name.endswith("_std")]

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return len(self["position"]), len(self["time"])

    @cached_property
    def values(self) -> Floats:
        """The estimate in SI, never below zero."""
        return np.maximum(self.si(self.quantity), 0.0)

    @property
    def std(self) -> Floats | None:
        """Its standard deviation in SI, if the method gave one."""
        return self.si(name) if (name := f"{self.quantity}_std") in self else None

    @property
    def length_unit(self) -> float:
        """The user's unit of position, in metres."""
        return units.factor(self.frame.position_unit, "length")

    @property
    def value_unit(self) -> float:
        """The user's unit of the quantity, in SI."""
        return units.factor(self.frame.unit, self.quantity)

    @cached_property
    def grid(self) -> LaneGrid:
        """The observations in SI, with the corner of the first cell."""
        x0 = float(self["position"][0]) * self.frame.direction * self.length_unit - self.dx / 2
        t0 = float(to_seconds(self["time"][:1])[0]) - self.dt / 2
        cells = self.si("observed"), self["count"], self.dx, self.dt, x0, t0
        return LaneGrid(*cells, quantity=self.quantity)

    def positions(self, rows: Any) -> Floats:
        """The user's positions of places that lie so many cells from the upstream edge."""
        metres = self.grid.x0 + np.asarray(rows, float) * self.dx
        return np.round(self.frame.direction * metres / self.length_unit, 9) + 0.0

    @property
    def doubts(self) -> list[str]:
        """Every reason to trust the field less than usual."""
        unfinished = "The method stopped before it converged, so the estimate is provisional."
        said = [*self.log.doubts, *self.cautions, *[unfinished] * (not self.converged)]
        return list(dict.fromkeys(said))

    def crop(self, rows: slice, columns: slice) -> Self:
        """A rectangle of the field."""
        cuts = dict(zip(DIMENSIONS, (rows, columns), strict=True))
        variables, coordinates = (
            {name: variable.crop(cuts) for name, variable in group.items()}
            for group in (self.variables, self.coordinates)
        )
        return replace(self, variables=variables, coordinates=coordinates)

    @property
    def forecast_seconds(self) -> float:
        """How much of a live field lies ahead of its data; 0 for any other field."""
        return int(self["forecast"].sum()) * self.dt if "forecast" in self.coordinates else 0.0

    def with_forecast(self, past: int) -> Self:
        """The field, with all but so many columns marked as a forecast."""
        ahead = Variable(("time",), np.arange(self.shape[1]) >= past, {})
        return replace(self, coordinates=self.coordinates | {"forecast": ahead})

    def without_forecast(self) -> Self:
        """The columns that lie before the field's present."""
        if not self.forecast_seconds:
            return self
        if self["forecast"].all():
            raise InputError(
                "This field holds only a forecast. Use the whole field, or call "
                "field.drop_vars('forecast') to treat the forecast as fact."
            )
        return self.crop(slice(None), slice(int(np.argmax(self["forecast"]))))


def as_json(value: Any) -> str:
    """JSON text of plain values, among which may be NumPy's."""
    return json.dumps(value, ensure_ascii=False, default=lambda item: item.tolist())


def _places_json(places: Places) -> str:
    sites = {int(number): vars(site) for number, site in places.sites.items()}
    return as_json(vars(places) | {"sites": sites})


def _members(attrs: dict[str, Any]) -> dict[str, Any]:
    """Undo `Field.attrs`. What a later wavefill added inside one of them is left out."""

    def known(kind: type, held: dict[str, Any]) -> Any:
        names = {member.name for member in dataclasses.fields(kind)}
        return kind(**{name: value for name, value in held.items() if name in names})

    found = {name: attrs.pop(name) for name in _PLAIN if name in attrs}
    for name in _JSON & attrs.keys():
        held = json.loads(attrs.pop(name))
        found[name] = tuple(held) if isinstance(held, list) else held
    places = json.loads(attrs.pop("places", "{}"))
    sites = {int(number): known(Site, site) for number, site in places.get("sites", {}).items()}
    points = (tuple(map(tuple, places.get(name, ()))) for name in ("landmarks", "course"))
    log = known(ReadLog, json.loads(attrs.pop("input", "{}")))
    return found | {"log": log, "places": Places(sites, *points), "extra": attrs}
