"""Showing a field's times, which are stored without a zone, on the clock of its zone."""

import datetime
import re
import zoneinfo

import numpy as np

from wavefill.core.errors import InputError

_OFFSET = re.compile(r"(?:UTC)?([-+]\d\d:?\d\d)")


def zone_of(name: str) -> datetime.tzinfo:
    """The zone named like `Europe/Paris` or `UTC+01:00`. With no name, times stay as they are."""
    if name in ("", "UTC"):
        return datetime.UTC
    if offset := _OFFSET.fullmatch(name):
        return datetime.datetime.strptime(offset[1], "%z").tzinfo or datetime.UTC
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"The time zone {name!r} is unknown. Install or upgrade tzdata.") from None


def on_clock(times: np.ndarray, zone: str) -> list[datetime.datetime]:
    """Datetimes in the zone, or without one if none is named."""
    moments = times.astype("datetime64[us]").tolist()
    if not zone:
        return moments
    local = zone_of(zone)
    return [moment.replace(tzinfo=datetime.UTC).astimezone(local) for moment in moments]
