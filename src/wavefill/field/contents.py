"""A field as plain arrays. Importing xarray takes longer than many estimates do, so the command
goes from its input to its files in this form, and a dataset is made only for those who want one.
"""

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

if TYPE_CHECKING:
    import xarray as xr


class Array(NamedTuple):
    """A variable or a coordinate."""

    dims: tuple[str, ...]
    values: np.ndarray
    attrs: dict[str, Any]


@dataclass(frozen=True)
class Contents:
    """The parts of a field's dataset."""

    variables: dict[str, Array]
    coordinates: dict[str, Array]
    attrs: dict[str, Any]

    @classmethod
    def of(cls, dataset: "xr.Dataset") -> Self:
        """The parts of a dataset, which share its memory."""

        def arrays(group: Any) -> dict[str, Array]:
            return {
                str(name): Array(item.dims, item.to_numpy(), dict(item.attrs))
                for name, item in group.items()
            }

        return cls(arrays(dataset.data_vars), arrays(dataset.coords), dict(dataset.attrs))

    def to_dataset(self) -> "xr.Dataset":
        """The dataset that users get."""
        import xarray as xr

        return xr.Dataset(self.variables, self.coordinates, self.attrs)

    def __getitem__(self, name: str) -> Array:
        return self.variables[name] if name in self.variables else self.coordinates[name]

    def __contains__(self, name: str) -> bool:
        return name in self.variables or name in self.coordinates

    @property
    def estimate(self) -> Array:
        """The variable that was estimated: the speed, or another quantity."""
        return self.variables[self.attrs["quantity"]]

    def recorded(self, name: str, default: Any = None) -> Any:
        """An attribute that holds JSON."""
        return json.loads(self.attrs[name]) if name in self.attrs else default
