"""Names for places on the road, where the input gives any."""

from wavefill.core.records import Places, Site

#: A name describes the road within so many metres of it.
REACH = 800.0


def site_name(site: Site) -> str:
    """A station or a segment by name. A bare code says what it is the code of.

    >>> site_name(Site("1204", 0.0)), site_name(Site("Elm St", 0.0, length=500.0))
    ('station 1204', 'Elm St')
    """
    kind = "segment" if site.length else "station"
    return f"{kind} {site.name}" if site.name[:1].isdigit() else site.name


def named_places(places: Places) -> list[tuple[float, str]]:
    """The metres and the name of each landmark, or else of each station and segment, in order."""
    sites = ((site.position, site_name(site)) for site in places.sites.values() if site.name)
    return sorted(places.landmarks or sites)


def place_name(places: Places, metres: float) -> str:
    """The nearest landmark, or else the nearest station or segment; empty if none is near."""
    landmarks = [(abs(position - metres), name) for position, name in places.landmarks]
    sites = [
        (abs(site.position - metres) - site.length / 2, site_name(site))
        for site in places.sites.values()
    ]
    nearest = (min(names) for names in (landmarks, sites) if names)
    return next((name for distance, name in nearest if distance <= REACH), "")
