"""Which column plays which role, and the unit that its name states."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache

from wavefill.core import units
from wavefill.core.errors import Choice, InputError
from wavefill.readers.options import ReadOptions, flag
from wavefill.readers.tables.table import Table

#: The usual names of each role, best first, in lower case and without separators.
_NAMES = {
    "time": "time t timestamp datetime unixtime epoch epochtime unixtimestamp unix ts simsec "
    "seconds sec secs elapsed elapsedtime timeofday recordedat recordedattime zeit zeitstempel "
    "datenum uhrzeit temps heure horodatage tiempo hora tempo tijd tijdstip 时间 时刻 "
    "start tstart starttime timestart intervalstart periodstart begin date datum fecha",
    "date": "date day datum fecha 日期",
    "start": "tstart starttime timestart start begin intervalstart periodstart from",
    "end": "tend endtime timeend end intervalend periodend to",
    "position": "position pos distance dist chainage milepost postmile milemarker pm mp mm "
    "kilometrage kilometerpost kmpost km kilometer kilometre mile miles offset s x xposition "
    "positionx posx xpos location strecke strecken streckenkilometer weg pk posicion distancia "
    "posizione positie afstand 位置 距离 里程 桩号",
    "speed": "speed v velocity vel spd vx xvelocity mph kmh kph geschwindigkeit geschw "
    "vitesse velocidad velocidade velocita snelheid 速度 车速",
    "vehicle": "tripid trip journeyid trajectoryid trajid trackid vehicle vehicleid vehid veh vid "
    "vehicleno vehiclenumber probeid probe deviceid device carid car taxiid busid track trajectory "
    "objectid unitid agentid imei vin plate licenseplate licenceplate numberplate bus truck taxi "
    "driver userid fahrzeug fahrzeugid fzg kennzeichen vehicule vehiculo veiculo veicolo voertuig "
    "车辆 车辆编号 车辆id 车牌号 unit id",
    "station": "station stationid detector detectorid det detid detektor sensor sensorid loop "
    "loopid vds vdsid",
    "segment": "tmccode tmc xdid xd xdsegid segment segmentid seg segid link linkid edge edgeid "
    "section sectionid",
    "link": "link linkid linkno linkname edge edgeid segment segmentid section sectionid wayid "
    "roadsegment arc arcid",
    "length": "length len segmentlength linklength seglength",
    "travel time": "traveltime tt journeytime",
    "lateral speed": "vy yvelocity",
    "lane": "lane laneid laneno lanenumber laneindex spur fahrstreifen voie carril",
    "latitude": "latitude lat breite breitengrad latitud 纬度",
    "longitude": "longitude lon lng long laengengrad langengrad longitud 经度",
    "x": "x easting east xposition positionx posx xpos xcoord xcoordinate xcenter utmx",
    "y": "y northing north yposition positiony posy ypos ycoord ycoordinate ycenter utmy",
    "direction": "direction dir directionid traveldirection drivingdirection carriageway richtung "
    "directionoftravel traveldir bound fahrtrichtung rijrichting sens sentido",
    "road": "road roadid roadname freeway fwy highway highwayid corridor route routeid run simrun",
    "site": "site siteid location",
    "flow": "flow flowrate q volume vol count vehcount vehicles",
    "density": "density k rho",
    "occupancy": "occupancy occ",
    "feed": "datasource",
    "observed": "isobserved pctobserved percentobserved observed",
    "imputed": "imputed isimputed ismissing",
}
NAMES = {role: names.split() for role, names in _NAMES.items()}
#: Words that may stand beside such a name without changing what it means.
_FILLER = {
    *("avg", "average", "mean", "gps", "vehicle", "veh", "total", "abs", "absolute", "local"),
    *("utc", "sim", "simulation", "global", "in", "along", "road", "measured", "probe", "unix"),
    *("epoch", "deg", "degrees", "traffic", "fix", "record", "iso", "longitudinal", "per"),
}
#: Words that may follow the name of what is counted, as in `Vehicle No.`.
_NUMBERING = ("id", "no", "nr", "num", "number", "name", "ref")
#: Names of ids that may be those of vehicles or of detectors.
VAGUE_IDS = ("id", "unit")
#: Names that give the unit of a time, and may be the time where no other column is.
CLOCK_UNITS = ("minute", "minutes", "hour", "hours")
MILEPOSTS = ("milepost", "postmile", "milemarker", "pm", "mp", "mm", "mile", "miles")
_KILOMETRES = ("kilometrage", "kilometerpost", "kmpost", "km", "kilometer", "kilometre")
KINDS = {
    **dict.fromkeys(("time", "start", "end", "travel time"), "duration"),
    **dict.fromkeys(("position", "x", "y", "length"), "length"),
    **{name: name for name in ("speed", "flow", "density", "occupancy")},
}
_SPEEDS = {"m": "m/s", "ms": "m/s", "ft": "ft/s", "fts": "ft/s", "miles/hour": "mph"}
_SPEEDS |= {"km/u": "km/h", "km/t": "km/h", "km/hour": "km/h", "meters/second": "m/s"}
_FOREIGN_UNITS = ("cm/s", "mm/s", "m/min", "yd", "cm", "px")
_BOUND = re.compile(r"[nsew]/?b|(north|south|east|west)[ -]?bound", re.I)
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")


class MissingColumn(InputError):
    """A table lacks a column that records need, so it may be no table of records at all."""


@dataclass
class Layout:
    """The columns that are read."""

    #: The column of each role.
    roles: dict[str, str]
    #: Further columns that may hold the speed, should the first disagree with the positions.
    other_speeds: list[str] = field(default_factory=list)
    #: The unit that the file gives for each column.
    units: dict[str, str] = field(default_factory=dict)
    where: dict[str, list[str]] = field(default_factory=dict)
    #: The roles whose columns have no usual name, and were not named by the user.
    guessed: list[str] = field(default_factory=list)
    #: The columns that describe a site, which are read only from its first row.
    about: dict[str, str] = field(default_factory=dict)
    #: Whether times are local even if they are marked as UTC.
    local_times: bool = False
    #: The roles that are read from the table. `roles` gains those that are derived or joined.
    read: dict[str, str] = field(default_factory=dict)

    def unit(self, role: str) -> str | None:
        """The unit that the file gives for a role."""
        return self.units.get(self.roles.get(role, ""))


@lru_cache(4096)
def words(name: str) -> tuple[str, ...]:
    """The words of a name, without accents, case or what is in brackets."""
    text = _BRACKETS.sub(" ", unicodedata.normalize("NFKD", name))
    text = "".join(char for char in text if not unicodedata.combining(char))
    return tuple(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()))


def key(name: str) -> str:
    """A name as it is compared."""
    return "".join(words(name))


def is_unit(text: str) -> bool:
    """Whether text is a unit of any kind."""
    return any(units.recognise(text, kind) for kind in units.FACTORS)


def is_known(name: str) -> bool:
    """Whether a name is usual for any role."""
    return any(rank(name, role) is not None for role in NAMES)


def _unit(text: str, kind: str) -> str | None:
    text = text.lower().strip().removeprefix("in ").replace(" per ", "/")
    return units.recognise(text, kind) or (_SPEEDS.get(text) if kind == "speed" else None)


def _without_unit(name: str, kind: str | None) -> tuple[tuple[str, ...], str | None]:
    """The words of a name, and the unit that ends it."""
    parts = words(name)
    for count in (3, 2, 1) if kind else ():
        tail = "/".join(part for part in parts[-count:] if part != "per")
        if kind and len(parts) > count and (unit := _unit(tail, kind)) and unit != "1":
            return parts[:-count], unit
    return parts, None


@lru_cache(16384)
def rank(name: str, role: str) -> int | None:
    """How usual a name is for a role, from 0; None if it is not."""
    parts = _without_unit(name, KINDS.get(role))[0]
    bare = "".join(part for part in parts if part not in _FILLER)
    forms = [(0, key(name)), (0, "".join(parts)), (1, bare)]
    if (
        role in ("vehicle", "station", "lane", "segment")
        and len(parts) > 1
        and parts[-1] in _NUMBERING
    ):
        forms.append((1, "".join(parts[:-1])))
    for penalty, text in forms:
        if text in NAMES[role]:
            return 2 * NAMES[role].index(text) + penalty
    return None


def stated_unit(table: Table, name: str, role: str) -> str | None:
    """The unit that a column's name, a row of units or the format gives."""
    kind = KINDS[role]
    brackets = _BRACKETS.findall(unicodedata.normalize("NFKC", name))
    for text in (*brackets, table.units.get(name, ""), *words(name)[-1:]):
        if text.lower() in _FOREIGN_UNITS and kind in ("speed", "length"):
            raise InputError(
                f"Column {name!r} of {table.name} is in {text}, which wavefill does not read. "
                f"Convert it to one of {', '.join(units.FACTORS[kind])}."
            )
    said = (*brackets, _without_unit(name, kind)[1], table.units.get(name))
    if unit := next((unit for text in said if text and (unit := _unit(text, kind))), None):
        return unit
    if kind == "length" and (is_milepost(name) or key(name).endswith(_KILOMETRES)):
        return "mi" if is_milepost(name) else "km"
    named_by_unit = kind == "speed" or key(name) in CLOCK_UNITS
    return units.recognise(key(name), kind) if named_by_unit else None


def is_milepost(name: str) -> bool:
    """Whether a column's name says that it holds mileposts."""
    return "".join(part for part in words(name) if part not in _FILLER) in MILEPOSTS


def names_units(table: Table, name: str) -> bool:
    """Whether a column gives the unit of another. A fleet's `Unit` is a vehicle."""
    if words(name)[-1:] not in (("unit",), ("units",)):
        return False
    cell = next(filter(None, table.sample[name]), "").lower()
    return cell != "1" and (is_unit(cell) or cell in (*_SPEEDS, *_FOREIGN_UNITS))


def candidates(table: Table, role: str) -> list[str]:
    """The columns whose names suit a role, best first. Those with no value at all come last."""
    ranked = [
        (not any(table.sample[name]), order, number, name)
        for number, name in enumerate(table.names)
        if (order := rank(name, role)) is not None and not names_units(table, name)
    ]
    if not ranked and role == "direction":
        return [name for name in table.names if _are_directions(table.sample[name])]
    return [entry[-1] for entry in sorted(ranked)]


def _are_directions(cells: list[str]) -> bool:
    """Whether cells can only be directions of travel, whatever their column is called."""
    found = set(filter(None, cells))
    return bool(found) and (found in ({"N", "S"}, {"E", "W"}) or all(map(_BOUND.fullmatch, found)))


def numeric(table: Table, role: str) -> list[str]:
    """The candidates for a role of numbers. One of text will do only under the role's own name."""
    return [n for n in candidates(table, role) if table.holds_numbers(n) or key(n) == role]


def column_choices(table: Table, keyword: str) -> list[Choice]:
    """Each column as the answer to which one an option means."""
    numbers = keyword in ("position", "speed", "value")
    names = [name for name in table.names[:100] if not numbers or table.holds_numbers(name)]
    return [Choice(name, {keyword: name}) for name in names]


def find(table: Table, given: object) -> str | None:
    """The column that the user means: by its name, in any case or without a unit, or its number."""
    text, names = str(given).strip(), table.names
    tests = (
        lambda name: name == text,
        lambda name: name.casefold() == text.casefold(),
        lambda name: key(name) == key(text) != "",
    )
    for test in tests:
        if found := next(filter(test, names), None):
            return found
    return names[int(text) - 1] if text.isdecimal() and 0 < int(text) <= len(names) else None


def listed(table: Table) -> str:
    """The columns of a table, for a message."""
    names = [name[:40] for name in table.names[:30]]
    return ", ".join(map(repr, names)) + (", …" if len(table.names) > 30 else "")


def no_such(table: Table, given: object, option: str) -> InputError:
    """The error for a column that the user named and the table lacks."""
    return InputError(
        f"{table.name} has no column {given!r}. Pass {flag(option)} with one of {listed(table)}.",
        choices=column_choices(table, option) if option not in ("where", "coordinates") else (),
    )


def pair_of(options: ReadOptions) -> list[str]:
    """The two columns of `coordinates`."""
    given = options.coordinates
    pair = given.split(",") if isinstance(given, str) else list(given or ())
    if given is not None and len(pair) != 2:
        raise InputError(f"--coordinates takes two columns, like lon,lat or x,y, not {given!r}.")
    return pair
