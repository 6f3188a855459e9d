"""The estimators. A new one is a module that fits `base.Method`, and a line in `METHODS`."""

from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any, cast

from wavefill.core.errors import InputError
from wavefill.methods import settings
from wavefill.methods.base import Context, Estimate, Learner, Method

__all__ = ["METHODS", "Context", "Estimate", "Learner", "Method", "configure", "load"]

#: The name of each method, and its module in this package.
METHODS = {
    "auto": "auto",
    "gp": "gp.method",
    "sth-lrtc": "hankel.sth_lrtc",
    "asm": "baselines.asm",
    "mftv": "baselines.mftv",
    "sth-snn": "baselines.sth_snn",
    "sth-tucker": "baselines.sth_tucker",
}


def load(name: str) -> Method:
    """The method of this name."""
    return cast(Method, import_module(module_of(name)))


def module_of(name: str) -> str:
    """The full name of a method's module."""
    if name not in METHODS:
        raise InputError(f"Unknown method {name!r}. Use one of: {', '.join(METHODS)}.")
    return f"{__name__}.{METHODS[name]}"


def configure(name: str, given: Mapping[str, Any], others: Sequence[str] = ()) -> Any:
    """The checked settings of the method of this name. A stray name may be meant for `others`."""
    return settings.build(load(name).Settings, given, name, others)
