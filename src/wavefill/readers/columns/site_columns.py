"""The columns that describe a station or a segment: where it starts and ends, its lanes, its name.

They are in a table of their own, or repeated beside each reading.
"""

import numpy as np

from wavefill.readers.columns import naming
from wavefill.readers.tables.table import Table

#: The usual names of each role, best first, in lower case and without separators.
_TEXTS = {
    "name": "intersection crossstreet locationtext stationname name description locationname",
    "from node": "fromnode fromnodeid startnode anode fromjunction from",
    "to node": "tonode tonodeid endnode bnode tojunction to",
    "zone": "timezonename timezone",
    "since": "activestartdate validfrom",
    "until": "activeenddate validto validuntil",
    "type": "type lanetype",
}
_NUMBERS = {
    "order": "roadorder order sequence seq segmentorder sortorder",
    "lanes": "lanes thrulanes numlanes nlanes numberlanes numberoflanes lanecount",
    "aadt": "aadt",
    "facility": "faciltype",
}
TEXTS = (*_TEXTS, "road", "direction", "lane")
_SIDES = {
    "start": ("start", "begin", "beg", "beginning", "from", "upstream"),
    "end": ("end", "ending", "to", "downstream"),
}
_SHORT = {"bmp": "begin mp", "emp": "end mp"}
#: The ways to say where a point is, and where a segment starts and ends.
POINTS = (("position",), ("longitude", "latitude"), ("x", "y"))
_ENDS = (("from", "to"), ("from node", "to node"))
CORNERS = tuple(tuple(f"{side} {axis}" for side in _SIDES for axis in way) for way in POINTS[1:])
#: The roles that only ever describe a site.
DESCRIBING = (*_TEXTS, *_NUMBERS, *CORNERS[0], *CORNERS[1])


def site_roles(table: Table) -> dict[str, str]:
    """The column of each role that describes a site."""
    keys = {naming.key(name): name for name in reversed(table.names)}
    roles = {
        role: name
        for role, names in (_TEXTS | _NUMBERS).items()
        if (name := next((keys[key] for key in names.split() if key in keys), None))
        and (role in _TEXTS or table.holds_numbers(name))
    }
    for role in ("road", "direction", "lane", "length", *(r for way in POINTS for r in way)):
        found = naming.candidates(table, role) if role in TEXTS else naming.numeric(table, role)
        roles |= dict.fromkeys([role], found[0]) if found else {}
    roles |= _ends(table, roles)
    miles = [name for name in naming.numeric(table, "position")[1:] if naming.key(name) == "miles"]
    if miles:
        roles.setdefault("length", miles[0])
    if "length" in roles and "to" not in roles and _sided(roles.get("from", "from"))[1]:
        roles.setdefault("position", roles["from"])
    for way in (*POINTS, *_ENDS, *CORNERS):
        if not set(way) <= set(roles):
            roles = {role: name for role, name in roles.items() if role not in way}
    linked = {"from node", "start x", "start latitude"} & set(roles)
    listed = linked or "order" in roles or naming.candidates(table, "segment")
    word = naming.key(roles.get("position", ""))
    lengths = (word == "miles" and listed) or (word == "distance" and linked)
    if lengths or (word.startswith("dist") and _is_out_of_order(table, roles)):
        roles["length"] = roles.pop("position")
    return roles


def _is_out_of_order(table: Table, roles: dict[str, str]) -> bool:
    """Whether the supposed positions of segments go up and down along their order."""
    if "order" not in roles or not naming.candidates(table, "segment"):
        return False
    order, places = (table.first_floats(roles[role]) for role in ("order", "position"))
    if len(order) != len(places) or len(set(zip(order, places, strict=True))) > len(set(order)):
        return False
    steps = np.diff(places[np.argsort(order)])
    return bool((steps > 0).any() and (steps < 0).any())


def _ends(table: Table, roles: dict[str, str]) -> dict[str, str]:
    """The columns like `start_milepost` and `end_latitude`."""
    found: dict[str, str] = {}
    for name in filter(table.holds_numbers, table.names):
        side, rest = _sided(name)
        axes = [axis for way in POINTS[1:] for axis in way if naming.rank(rest, axis) is not None]
        if side and axes:
            found.setdefault(f"{side} {axes[0]}", name)
        if side and (_is_position(rest) if rest else _is_bare_position(table, name, roles)):
            found.setdefault("from" if side == "start" else "to", name)
    if "start y" in found and found.get("from") == found.get("start x"):
        found.pop("from", None)
    return found


def _sided(name: str) -> tuple[str | None, str]:
    """The end of a segment that a name speaks of, and the rest of the name."""
    words = _SHORT.get(naming.key(name), " ".join(naming.words(name))).split()
    for side, marks in _SIDES.items():
        if marked := [word for word in words if word in marks]:
            return side, " ".join(word for word in words if word not in (marked[0], "segment"))
    return None, name


def _is_position(text: str) -> bool:
    return text != "s" and (naming.rank(text, "position") is not None or text in ("m", "ft", "mi"))


def _is_bare_position(table: Table, name: str, roles: dict[str, str]) -> bool:
    """Whether a column named just `start` or `to` holds positions, and not times or nodes."""
    if naming.stated_unit(table, name, "position"):
        return True
    dates = naming.candidates(table, "date")
    clock = [n for n in naming.candidates(table, "time") if not _sided(n)[0] and n not in dates]
    if not clock:
        measured = naming.candidates(table, "speed") or "position" in roles
        return not measured and not ("length" in roles and name in roles.values())
    times, cells = table.sample[clock[0]], table.sample[name]
    pairs = set(zip(times, cells, strict=True))
    return "position" not in roles and len(pairs) > 1.5 * len(set(cells))


def length_unit(table: Table, name: str) -> str | None:
    """The unit that a column of positions or lengths states."""
    rest = _sided(name)[1]
    bare = rest if rest in ("m", "ft", "mi") else naming.stated_unit(table, rest, "position")
    return naming.stated_unit(table, name, "position") or bare


def is_start(name: str) -> bool:
    """Whether a column says that it holds the starts of segments."""
    return _sided(name)[0] == "start"


def is_milepost(name: str) -> bool:
    """Whether a column holds mileposts, of points or of the ends of segments."""
    return naming.is_milepost(_sided(name)[1])
