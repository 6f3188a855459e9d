"""Who takes part in a comparison, and with which settings."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import xarray as xr

from wavefill import methods
from wavefill.core.errors import InputError
from wavefill.estimation.plan import Plan
from wavefill.readers import ReadOptions

OwnMethod: TypeAlias = Callable[[xr.DataArray], Any]
Entry: TypeAlias = str | OwnMethod | Mapping[str, Any]
Entries: TypeAlias = str | OwnMethod | Iterable[str | OwnMethod] | Mapping[str, Entry]

#: The options of `estimate` that are not a method's settings.
_GENERAL = {"dx", "dt", "units", "tile", "workers", "history"} | {
    field.name for field in dataclasses.fields(ReadOptions)
}


@dataclass(frozen=True)
class Entrant:
    """One row of the table: a method of ours with its plan, or a function of the user's."""

    label: str
    method: Plan | OwnMethod
    #: The window, where several are tried.
    window: tuple[int, int] | None = None


def line_up(
    entries: Entries, options: Mapping[str, Any], windows: list[tuple[int, int]]
) -> tuple[list[Entrant], Plan]:
    """The entrants, and a plan that holds the options that belong to no method.

    An option that is a setting goes to every method that has it; `asm.tau` goes to `asm` alone.
    """
    labelled = _labelled(entries)
    ours = {label: entry for label, entry in labelled.items() if isinstance(entry, dict)}
    names = {label: _setting_names(entry["method"]) for label, entry in ours.items()}
    aimed = _aimed({key: value for key, value in options.items() if "." in key}, ours)
    shared = {key: value for key, value in options.items() if "." not in key}
    settings = {name for known in names.values() for name in known}
    general = {key: value for key, value in shared.items() if key not in settings}
    history = general.pop("history", None)
    plan = _general_plan(general)
    entrants = []
    for label, entry in labelled.items():
        if not isinstance(entry, dict):
            entrants.append(Entrant(label, entry))
            continue
        given = {key: shared[key] for key in names[label] if key in shared} | entry | aimed[label]
        methods.configure(given["method"], {k: v for k, v in given.items() if k != "method"})
        if history and isinstance(methods.load(given["method"]), methods.Learner):
            given["history"] = history
        if not (windows and "window" in names[label]):
            entrants.append(Entrant(label, Plan.of(general | given)))
        elif given.get("window") is not None:
            raise InputError(f"{label} has both a window and --windows. Keep one.")
        else:
            entrants += [
                Entrant(label, Plan.of(general | given | {"window": w}), w) for w in windows
            ]
    if windows and not any(entrant.window for entrant in entrants):
        raise InputError("None of these methods has a window to vary. Add sth-lrtc to --methods.")
    return entrants, plan


def _labelled(entries: Entries) -> dict[str, dict[str, Any] | OwnMethod]:
    if isinstance(entries, Mapping):
        pairs = [(str(label), entry) for label, entry in entries.items()]
    else:
        many = isinstance(entries, Iterable) and not isinstance(entries, str)
        listed: Any = entries if many else [entries]
        pairs = [pair for entry in listed for pair in _named(entry)]
    if not pairs:
        raise InputError(f"There are no methods to compare. Use {', '.join(methods.METHODS)}.")
    labelled: dict[str, dict[str, Any] | OwnMethod] = {}
    for label, entry in pairs:
        if label in labelled:
            raise InputError(f"Two methods are called {label}. Drop one, or give each a label.")
        if isinstance(entry, str):
            labelled[label] = {"method": entry}
        elif isinstance(entry, Mapping):
            labelled[label] = {"method": label, **entry}
        elif callable(entry):
            labelled[label] = entry
        else:
            raise InputError(
                f"{entry!r} is not a method. Give a name, a function, or a dictionary like "
                "{'method': 'asm', 'tau': '20s'}."
            )
    return labelled


def _named(entry: Any) -> list[tuple[str, Any]]:
    if isinstance(entry, str):
        return [(name.strip(), name.strip()) for name in entry.split(",") if name.strip()]
    if isinstance(entry, Mapping):
        return [(str(entry.get("method")), entry)]
    return [(getattr(entry, "__name__", type(entry).__name__), entry)]


def _setting_names(method: str) -> list[str]:
    return [field.name for field in dataclasses.fields(methods.load(method).Settings)]


def _aimed(options: Mapping[str, Any], labels: Iterable[str]) -> dict[str, dict[str, Any]]:
    """The settings written as LABEL.NAME, by their label."""
    aimed: dict[str, dict[str, Any]] = {label: {} for label in labels}
    spellings = {label.replace("-", "_"): label for label in aimed}
    for key, value in options.items():
        prefix, _, name = key.replace("-", "_").rpartition(".")
        if prefix not in spellings:
            raise InputError(
                f"The setting {key} is for a method that is not compared. "
                f"Those with settings are: {', '.join(aimed) or 'none'}."
            )
        aimed[spellings[prefix]][name] = value
    return aimed


def _general_plan(options: Mapping[str, Any]) -> Plan:
    """Whatever is neither a setting nor an option of `estimate` is refused here."""
    if "method" in options:
        raise InputError("A comparison takes methods=[...], not method.")
    for name in options:
        if name not in _GENERAL:
            raise InputError(
                f"None of the compared methods has a setting {name!r}. "
                "`wavefill methods` lists the settings of each."
            )
    return Plan.of({**options, "method": "asm"})
