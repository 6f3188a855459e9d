"""Choosing the columns of a table, from the user's options, the format and the names."""

import re
from collections.abc import Sequence
from dataclasses import replace

from wavefill.core.errors import InputError
from wavefill.readers.columns import naming
from wavefill.readers.columns.guessing import guess_roles
from wavefill.readers.columns.naming import Layout, MissingColumn, candidates, find, is_milepost
from wavefill.readers.columns.site_columns import DESCRIBING, length_unit, site_roles
from wavefill.readers.options import ReadOptions, flag
from wavefill.readers.tables.table import Table

#: `--speed derive` takes speeds from positions, and `--vehicle none` leaves ids unread.
DERIVE, NONE = "derive", "none"
_PLACES = ("position", "link", "longitude", "latitude", "x", "y")
#: Positions that may count from the start of each trip, and so give way to coordinates.
_DOUBTFUL = ("distance", "dist", "offset", "location")
_NUMERIC = ("position", "speed", "latitude", "longitude", "x", "y", "flow", "density", "occupancy")
_BARE_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}")
_OFFSET = re.compile(r":\d\d ?[-+]\d\d(:?\d\d)?$")


def choose_layout(table: Table, options: ReadOptions, others: Sequence[Table] = ()) -> Layout:
    """The columns to read. A column that the user named need only be in one of the tables."""
    if table.roles is not None:
        roles, about, guesses = dict(table.roles), {}, {}
    else:
        roles, about = _by_name(table), site_roles(table)
        _notice_segments(table, roles, about, options)
        guesses = guess_roles(table, roles)
    roles |= guesses
    layout = Layout(roles)

    def named(given: object, option: str) -> str | None:
        found = None if given is None else find(table, given)
        if given is not None and not found and not any(find(other, given) for other in others):
            raise naming.no_such(table, given, option)
        return found

    if name := named(options.time, "time"):
        roles["time"] = name
        if name != roles.get("start"):
            roles.pop("end", None)
    roles.pop("start", None)
    for role, option in (("vehicle",) * 2, ("station",) * 2, ("lane", "lane_column")):
        if getattr(options, option) == NONE and not find(table, NONE):
            roles.pop(role, None)
        elif name := named(getattr(options, option), option):
            roles[role] = name
            roles.pop({"vehicle": "station", "station": "vehicle"}.get(role, ""), None)
    if options.speed == DERIVE and "station" not in roles and not find(table, DERIVE):
        roles.pop("speed", None)
    elif options.speed != DERIVE and (name := named(options.speed, "speed")):
        roles["speed"] = name
        roles.pop("travel time", None)
    elif table.roles is None and "speed" in roles:
        layout.other_speeds = naming.numeric(table, "speed")[1:4]
    if name := named(options.value, "value"):
        roles[options.valued] = name
    ends = str(options.position).split(",")
    if (
        len(ends) == 2
        and not find(table, options.position)
        and all(find(table, end) for end in ends)
    ):
        roles["from"], roles["to"] = (find(table, end) or end for end in ends)
        options = replace(options, position=None)
    position = named(options.position, "position")
    pair = [named(given, "coordinates") for given in naming.pair_of(options)]
    if position is None and table.roles is None and "position" in roles:
        _prefer_shared_mileposts(table, roles, others)
    _choose_place(roles, position, [name for name in pair if name], options.route is not None)
    if options.link == NONE and not find(table, NONE):
        roles.pop("link", None)
    elif "position" in roles and (name := named(options.link, "link")):
        roles["link"] = name
    for given, values in options.conditions().items():
        if name := named(given, "where"):
            layout.where[name] = values
    _drop_unused(table, roles, options.measured)
    if "speed" not in roles:
        layout.other_speeds = []
    layout.about = {r: roles.pop(r) for r in list(roles) if r in DESCRIBING}
    if "station" in roles:
        about.pop("lane", None)
        layout.about |= about or {
            r: roles[r] for r in ("length", "road", "direction") if r in roles
        }
    _check_complete(table, roles, options)
    _check_distinct(table, roles)
    layout.guessed = [
        role
        for role, name in guesses.items()
        if roles.get(role) == name and getattr(options, role, options.coordinates) is None
    ]
    speeds = [("speed", name) for name in layout.other_speeds]
    for role, name in [*roles.items(), *speeds]:
        if role in naming.KINDS and (unit := naming.stated_unit(table, name, role)):
            layout.units[name] = unit
    for role in {"from", "position"} & set(roles):
        if unit := length_unit(table, roles[role]):
            layout.units[roles[role]] = unit
    layout.local_times = table.format == "RITIS" and not any(
        map(_OFFSET.search, table.sample[roles["time"]][:1])
    )
    layout.read = dict(roles)
    return layout


def place_roles(table: Table) -> dict[str, str]:
    """The columns that say where, in a table of stations or of the points of a route."""
    found = _by_name(table)
    return {role: found[role] for role in _PLACES if role in found and role != "link"}


def _by_name(table: Table) -> dict[str, str]:
    roles = {}
    for role in naming.NAMES:
        if found := naming.numeric(table, role) if role in _NUMERIC else candidates(table, role):
            roles[role] = found[0]
    if "station" in roles and naming.key(roles.get("vehicle", "id")) in naming.VAGUE_IDS:
        roles.pop("vehicle", None)
    ends = [name for role, name in site_roles(table).items() if role in ("from", "to")]
    if {"start", "end"} <= set(roles) and "vehicle" not in roles and roles["start"] not in ends:
        roles["time"] = roles["start"]
    else:
        roles.pop("end", None)
    if "site" in roles and roles["site"] in naming.numeric(table, "position"):
        del roles["site"]
    if "vehicle" not in roles and "station" not in roles and (run := _runs_driven(table, roles)):
        roles["vehicle"] = run
        if roles.get("road") == run:
            del roles["road"]
    if "position" not in roles and "station" in roles:  # As surveyors use the word.
        surveyed = "vehicle" in roles or naming.stated_unit(table, roles["station"], "position")
        if surveyed and table.holds_numbers(roles["station"]):
            roles["position"] = roles.pop("station")
    if naming.key(roles.get("speed", "")) not in ("vx", "xvelocity"):
        roles.pop("lateral speed", None)
    if "link" in roles and "x" in roles and naming.key(roles.get("position", "")) == "s":
        roles["position"] = roles["x"]  # Beside them, s is the spacing.
    return roles


def _notice_segments(
    table: Table, roles: dict[str, str], about: dict[str, str], options: ReadOptions
) -> None:
    """Give a table of segments their ids, ends and lengths, in place of a position."""
    segment = roles.pop("segment", None)
    if roles.get("position") == about.get("length"):
        roles.pop("position", None)
    roles.pop("length", None)
    moving = naming.key(roles.get("vehicle", "id")) not in naming.VAGUE_IDS or options.vehicle
    if {"position", "length"} <= set(about) and not {"vehicle", "station", "from"} & {
        *roles,
        *about,
    }:
        roles |= {role: about[role] for role in ("position", "length")}  # They may be segments.
    points = {"position", "longitude", "x"} & set(roles) and "from" not in about
    if (moving and options.station is None) or points or options.position or options.coordinates:
        return
    roles |= {role: about[role] for role in ("from", "to", "length") if role in about}
    if name := roles.get("station") or segment or ("from" in roles and roles.get("vehicle")):
        roles["station"] = name
        roles.pop("vehicle", None)


def _runs_driven(table: Table, roles: dict[str, str]) -> str | None:
    """The column that numbers the runs of a test car. In a run of a model, times repeat."""
    keys = ("run", "runid", "runno", "runnumber")
    run = next((name for name in table.names if naming.key(name) in keys), None)
    if run is None or "time" not in roles:
        return None
    pairs = list(zip(table.sample[run], table.sample[roles["time"]], strict=True))
    return run if len(set(pairs)) > 0.9 * len(pairs) else None


def _prefer_shared_mileposts(table: Table, roles: dict[str, str], others: Sequence[Table]) -> None:
    """Files that are read together need one origin, which mileposts have."""
    best = [naming.numeric(other, "position") for other in others]
    mine = next(filter(is_milepost, naming.numeric(table, "position")), None)
    if mine and any(found and is_milepost(found[0]) for found in best):
        roles["position"] = mine


def _choose_place(
    roles: dict[str, str], position: str | None, pair: list[str], on_route: bool
) -> None:
    """Leave one way to say where: a position, longitude and latitude, or x and y."""
    found = {role: roles.pop(role) for role in _PLACES if role in roles}
    if "link" in found and found["link"] == roles.get("station"):
        del found["link"]
    ways = [("longitude", "latitude"), ("x", "y"), ("position", "link"), ("position",)]
    linked = "link" in found and "vehicle" in roles  # Then coordinates say more than positions.
    if "from" in roles:
        return
    if position:
        found["position"], ways = position, ways[2:]
    elif len(pair) == 2:
        if naming.rank(pair[0], "latitude") is not None:
            pair = pair[::-1]
        way = ways[0] if naming.rank(pair[1], "latitude") is not None else ways[1]
        found, ways = dict(zip(way, pair, strict=True)), [way]
    elif not on_route and not linked and found.get("position") != found.get("x"):
        doubtful = naming.key(found.get("position", "")) in _DOUBTFUL
        ways = ways if doubtful else [*ways[2:], *ways]
    for way in ways:
        if all(role in found for role in way):
            roles.update({role: found[role] for role in way})
            return


def _drop_unused(table: Table, roles: dict[str, str], quantity: str) -> None:
    unused = {"flow", "density", "occupancy"} - {quantity}
    if "vehicle" in roles:
        unused |= {"station", "observed", "end"}
    if "travel time" in roles:
        # A travel time is exact in seconds, and coarser than a speed in minutes.
        timed = bool({"station", "from", "length"} & set(roles))
        coarse = naming.stated_unit(table, roles["travel time"], "time") in ("min", "h")
        points = {"position", "longitude", "x"} & set(roles) and (
            "speed" in roles or "length" not in roles
        )
        unused.add(
            "travel time" if not timed or points or (coarse and "speed" in roles) else "speed"
        )
    if quantity == "speed" and naming.key(roles.get("vehicle", "id")) in naming.VAGUE_IDS:
        unused -= {"flow", "occupancy"}  # They weigh lanes, and tell a queue from no traffic.
    if "latitude" in roles and "vehicle" in roles:
        unused |= {"road", "site"}  # The route tells roads apart, whatever their names.
    if "station" in roles:
        unused.add("site")
    if roles.get("date") == roles.get("time"):
        unused.add("date")
    for role in unused:
        roles.pop(role, None)


def _check_complete(table: Table, roles: dict[str, str], options: ReadOptions) -> None:
    lacking = {}
    if "time" not in roles or (options.time is None and _are_only_days(table, roles)):
        lacking["time"] = flag("time")
    if not any(role in roles for role in (*_PLACES, "station", "from")):
        lacking["position"] = "--position (or --coordinates)"
    if options.measured != "speed" and options.measured not in roles:
        lacking[options.measured] = flag("value")
    if keyword := next(iter(lacking), None):
        raise MissingColumn(
            f"{table.name} has no column that is recognised as {' or '.join(lacking)}. "
            f"Its columns are {naming.listed(table)}. Pass {' and '.join(lacking.values())}.",
            choices=naming.column_choices(
                table, keyword if keyword in ("time", "position") else "value"
            ),
        )


def _are_only_days(table: Table, roles: dict[str, str]) -> bool:
    """Whether the times are bare dates, on each of which a place has many rows."""
    days = table.sample[roles["time"]]
    if not all(map(_BARE_DATE.fullmatch, days)):
        return False
    sites = [table.sample[roles[r]] for r in ("station", "position", "from", "lane") if r in roles]
    return len(set(zip(days, *sites, strict=False))) < len(days) / 8


def _check_distinct(table: Table, roles: dict[str, str]) -> None:
    for one, other in (("speed", "position"), ("speed", "time"), ("position", "time")):
        if one in roles and roles[one] == roles.get(other):
            raise InputError(
                f"Column {roles[one]!r} of {table.name} cannot be both the {one} and the {other}. "
                f"Pass {flag(one)} or {flag(other)} with another of {naming.listed(table)}.",
                choices=[c for c in naming.column_choices(table, one) if c.label != roles[one]],
            )
