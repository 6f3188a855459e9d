"""Which way each record travels, and keeping one direction."""

import math

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.core.errors import Choice, InputError
from wavefill.readers.checks.pairing import paces
from wavefill.readers.road.trips import cut, starts_of
from wavefill.readers.tables.rows import Reading, Rows, choose

#: One direction is the clear choice if it has this share of the rows.
CLEAR = 0.9
#: A vehicle has turned round once it has gone back across three marks this far apart, in metres.
_MARKS = 40.0
_SIGNS = {
    **dict.fromkeys(("increasing", "rising", "forward", "+", "+1", "1"), 1),
    **dict.fromkeys(("decreasing", "falling", "backward", "reverse", "-", "-1"), -1),
}
_WORDS = {1: "increasing", -1: "decreasing"}
_COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
_OTHER_WAY = "the other direction"


def bearing_of(text: str) -> int | None:
    """The bearing in degrees that a word like N, NB or northbound names."""
    word = text.lower().replace("-", "").replace(" ", "").removesuffix("bound")
    for eighth, name in enumerate(_COMPASS):
        short = name[0] + name[5:6]
        if word in (name, short, short + "b"):
            return 45 * eighth
    return None


def compass(bearing: float) -> str:
    """The nearest of the eight points of the compass."""
    return _COMPASS[round(bearing / 45) % 8]


def keep_labelled(rows: Rows, reading: Reading) -> None:
    """Keep one value of the column of directions, if there is one."""
    codes = rows.get("direction")
    if codes is None:
        return
    codes = _one_spelling(codes, reading.codes["direction"].labels)
    if reading.travel.label is None:
        tally = reading.tally("direction", codes[in_chosen_lanes(rows, reading)])
        reading.travel.label = _choose_label(tally, rows, reading) or ""
    del rows["direction"]
    if chosen := reading.travel.label:
        wanted = reading.codes["direction"].numbers[chosen]
        rows.keep((codes == wanted) | (codes < 0), _OTHER_WAY)


def in_chosen_lanes(rows: Rows, reading: Reading) -> Bools:
    """The rows whose direction counts: those of the lanes that the user chose, or else all."""
    given = reading.options.lane
    if given is not None and "lane" in rows:
        names = given if isinstance(given, list | tuple) else str(given).split(",")
        if (chosen := np.isin(rows["lane"], reading.codes["lane"].among(map(str, names)))).any():
            return chosen
    return np.ones(rows.size, bool)


def _one_spelling(codes: Ints, labels: list[str]) -> Ints:
    """The codes, with those of NB, nb and North made one."""
    if len(labels) > 32:
        return codes
    firsts = [next(n for n, other in enumerate(labels) if _means(text, other)) for text in labels]
    return np.array([*firsts, -1], np.int32)[codes]


def _choose_label(tally: dict[str, int], rows: Rows, reading: Reading) -> str | None:
    given, column = reading.options.direction, reading.layout.roles["direction"]
    moves = "vehicle" in rows
    if not 0 < len(tally) <= 8 or (moves and "position" not in rows):
        return None  # Headings, which change along a road.
    if given is not None and (named := [text for text in tally if _means(str(given), text)]):
        reading.travel.label_given = True
        return named[0]
    if len(tally) == 1:
        return next(iter(tally))
    if column in reading.layout.where or (moves and _sign_named(given, next(iter(tally)))):
        return None
    first = next(iter(tally))
    if given is None and tally[first] >= CLEAR * sum(tally.values()):
        reading.warn(
            f"Only direction {first} of {reading.name} is used, as nearly all rows have it; "
            "see --direction."
        )
        return first
    raise choose(reading, f"holds several directions, in column {column!r}", "direction", tally)


def _means(given: str, label: str) -> bool:
    bearing = bearing_of(given)
    return given.lower() == label.lower() or (bearing is not None and bearing == bearing_of(label))


def _sign_named(given: object, label: str | None) -> int | None:
    """The sign that the user means. Where directions are numbered, 1 is one of them."""
    return (
        None if str(given) == "1" and (label or "").isdecimal() else _SIGNS.get(str(given).lower())
    )


def asked_sign(reading: Reading, bearing: float | None = None) -> int | None:
    """The direction that the user asked for, along positions that rise towards a bearing."""
    given = reading.options.direction
    if given is None or reading.travel.label_given:
        return None
    if sign := _sign_named(given, reading.travel.label):
        return sign
    wanted = bearing_of(str(given))
    if wanted is not None and bearing is not None:
        along = math.cos(math.radians(wanted - bearing))
        if abs(along) > 0.2:
            return 1 if along > 0 else -1
    elif wanted is not None and reading.decided.fixed and reading.road.sign:
        return None
    ways = [*_WORDS.values()] + (
        [] if bearing is None else [compass(bearing), compass(bearing + 180)]
    )
    ways += filter(None, [reading.travel.label])
    raise InputError(
        f"{reading.name} has no direction {given!r}. "
        f"Pass --direction with one of: {', '.join(ways)}.",
        choices=[Choice(way, {"direction": way}) for way in ways],
    )


def keep_sign(rows: Rows, reading: Reading, signs: Ints, bearing: float | None = None) -> int:
    """Keep the rows of one direction, and cut trips where they turn round. Returns its sign."""
    tally = {sign: int(np.count_nonzero(signs == sign)) for sign in (1, -1)}
    sign = choose_sign(signs[in_chosen_lanes(rows, reading)], reading, bearing)
    if tally[-sign]:
        if "trip" in rows:
            cut(rows, np.diff(signs) != 0)
        rows["sign"] = signs
        rows.keep(signs != -sign, _OTHER_WAY, f"Pass --direction {_WORDS[-sign]}.")
        signs = rows.pop("sign")
        if tally[-sign] > (1 - CLEAR) * (tally[1] + tally[-1]):
            rows.keep(signs != 0, "too little movement to tell the direction")
    return sign


def choose_sign(signs: Ints, reading: Reading, bearing: float | None) -> int:
    """The direction to keep, given that of each row. It is decided once."""
    tally = {sign: int(np.count_nonzero(signs == sign)) for sign in (1, -1)}
    reading.travel.sign = reading.travel.sign or _clear_sign(tally, reading, bearing)
    return reading.travel.sign


def _clear_sign(tally: dict[int, int], reading: Reading, bearing: float | None) -> int:
    if (asked := asked_sign(reading, bearing)) is not None:
        return asked
    total, most = tally[1] + tally[-1], max(tally, key=tally.__getitem__)
    if tally[most] >= CLEAR * total:
        if tally[-most] > 0.01 * total:
            reading.warn(
                f"{tally[-most]:,} rows of {reading.name} travel against the rest, and are left "
                "out; see --direction."
            )
        return most
    if bearing is not None and reading.options.route is not None:
        reading.log.assume("The direction of the route is used; see --direction.")
        return 1
    names = _WORDS if bearing is None else {1: compass(bearing), -1: compass(bearing + 180)}
    counts = {names[sign]: count for sign, count in tally.items()}
    raise choose(reading, "holds traffic in both directions", "direction", counts)


def travel_signs(position: Floats, trip: Ints) -> Ints:
    """For each row, 1 or -1 as its vehicle goes up or down the road, or 0 if that is unclear."""
    starts = starts_of(trip)
    firsts = np.flatnonzero(starts)
    lengths = np.diff(firsts, append=len(trip))
    net = position[firsts + lengths - 1] - position[firsts]
    signs = np.repeat((np.sign(net) * (np.abs(net) > 5)).astype(np.int8), lengths)
    rises = ((position[1:] > position[:-1]) & ~starts[1:]).any()
    if not (rises and ((position[1:] < position[:-1]) & ~starts[1:]).any()):
        return signs
    marks = np.diff(np.floor(position / _MARKS).astype(np.float32))
    at = np.flatnonzero((marks != 0) & ~starts[1:])
    if not len(at):
        return signs
    # Runs of crossings in one direction; noise about a mark makes runs of one.
    runs = np.flatnonzero(starts_of(marks[at] > 0) | starts_of(trip[at]))
    crossed = np.add.reduceat(marks[at], runs)
    sure = np.abs(crossed) >= 3
    begin, way = at[runs[sure]], np.sign(crossed[sure]).astype(np.int8)
    own = np.searchsorted(firsts, begin, "right") - 1
    begin = np.where(starts_of(own), firsts[own], begin)
    change, value = signs[firsts], np.zeros(len(trip), np.int8)
    value[firsts], value[begin], starts[begin] = change, way, True
    changes = np.flatnonzero(starts)
    return np.repeat(value[changes], np.diff(changes, append=len(trip)))


def sign_without_trips(rows: Rows, reading: Reading, bearing: float | None) -> int:
    """The direction of detectors with coordinates, or of probes that have no ids."""
    if (asked := asked_sign(reading, bearing)) is not None:
        return asked
    if not reading.decided.fixed and "speed" in rows and (sign := _sign_of_pairs(rows)):
        return sign
    if reading.road.sign:
        return reading.road.sign
    bound = bearing_of(reading.travel.label or "")
    if bound is not None and bearing is not None and reading.options.route is None:
        return 1 if math.cos(math.radians(bound - bearing)) > 0 else -1
    reading.log.assume("Traffic is taken to move towards higher positions; see --direction.")
    return 1


def _sign_of_pairs(rows: Rows) -> int:
    """The way in which vehicles without ids are found again; 0 if they are not."""
    found = paces(rows["time"], rows["position"], rows["speed"])
    signs = [1 if pace > 0 else -1 for pace in found if 0.7 < abs(pace) < 1.4]
    if len(signs) > 1:
        raise InputError(
            f"{rows.name} seems to hold traffic in both directions, and has no ids to tell them "
            "apart by. Name those with --vehicle, or choose rows with --where. To take all rows as "
            "going one way, pass --direction increasing or --direction decreasing.",
            choices=[Choice(f"all {way}", {"direction": way}) for way in _WORDS.values()],
        )
    return signs[0] if signs else 0
