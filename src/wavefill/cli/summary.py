"""The account of a field that a command prints."""


def setting_text(value: object) -> str:
    """A setting, short, and as it would be typed."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return ("x" if len(value) == 2 else ",").join(map(setting_text, value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)
