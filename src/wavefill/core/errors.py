"""What wavefill raises and warns."""


class InputError(ValueError):
    """A mistake in the input or the options. The message names the cause and the remedy."""


class WavefillWarning(UserWarning):
    """The base of every warning that wavefill gives."""


class DataWarning(WavefillWarning):
    """The data forced an assumption, or limits how far the result can be trusted."""


class ConvergenceWarning(WavefillWarning):
    """A solver stopped at its round limit before it met its tolerance."""
