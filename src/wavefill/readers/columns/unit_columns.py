"""Columns that give the unit of another, like `speed_unit`."""

from collections.abc import Iterator
from dataclasses import replace

from wavefill.core import units
from wavefill.core.errors import InputError
from wavefill.readers.columns import naming
from wavefill.readers.options import ReadOptions, flag
from wavefill.readers.tables.rows import Codes
from wavefill.readers.tables.table import Batch, Table, Wanted


def apply_units(table: Table, options: ReadOptions) -> Table:
    """The table with the units that such columns give, unless a flag overrules them."""
    for name in [name for name in table.names if naming.names_units(table, name)]:
        where = options.conditions().items()
        chosen = [v for given, values in where if naming.find(table, given) == name for v in values]
        unit = next(filter(None, [*chosen, *table.sample[name]]))
        stem = "_".join(naming.words(name)[:-1])
        for role in ("speed", "position", "time"):
            kind = naming.KINDS[role]
            suits = naming.rank(stem, role) is not None if stem else units.recognise(unit, kind)
            if suits and getattr(options, f"{role}_unit") is None:
                found = naming.candidates(table, role)
                found = [other for other in found if naming.key(other) == naming.key(stem)] or found
                table = replace(table, units=dict.fromkeys(found[:1], unit) | table.units)
                if len(chosen) != 1:
                    table = _checked(table, name, unit, role)
    return table


def _checked(table: Table, name: str, unit: str, role: str) -> Table:
    """The table, which refuses to be read past a row in another unit."""

    def spelt(text: str) -> str:
        return units.recognise(text, naming.KINDS[role]) or text

    def batches(wanted: Wanted) -> Iterator[Batch]:
        codes = Codes()
        for batch in table.batches({**wanted, name: False}):
            codes.encode(batch[name])
            if other := next((text for text in codes.labels if spelt(text) != spelt(unit)), None):
                raise InputError(
                    f"Column {name!r} of {table.name} holds several units, like {unit!r} and "
                    f"{other[:40]!r}. Convert them to one, choose rows with --where, or overrule "
                    f"the column with {flag(role + '_unit')}."
                )
            yield batch

    return replace(table, batches=batches)
