"""What wavefill raises and warns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Choice:
    """One way to settle what the input leaves open: which column, road or direction is meant."""

    label: str
    #: The keywords of `estimate` that make this choice.
    options: Mapping[str, Any]


class InputError(ValueError):
    """A mistake in the input or the options. The message names the cause and the remedy."""

    def __init__(self, *message: object, choices: Sequence[Choice] = ()) -> None:
        super().__init__(*message)
        #: The answers that would each settle it, where the input is ambiguous.
        self.choices = tuple(choices)


class WavefillWarning(UserWarning):
    """The base of every warning that wavefill gives."""


class DataWarning(WavefillWarning):
    """The data forced an assumption, or limits how far the result can be trusted."""


class ConvergenceWarning(WavefillWarning):
    """A solver stopped at its round limit before it met its tolerance."""
