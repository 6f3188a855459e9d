"""Less usual names, columns of units, and a column that is named for two roles."""

import numpy as np
import pytest

from tests.readers.traffic import assert_same, loops, one, probes, said
from wavefill import InputError

PROBES = probes()


@pytest.mark.parametrize("name", ["Strecken-km", "Streckenkilometer", "Autobahn-km"])
def test_kilometres(name):
    table = PROBES.assign(position=PROBES.position / 1000).rename(columns={"position": name})
    assert_same(records := one(table), PROBES)
    assert ("taken as the position" in said(records)) == (name == "Autobahn-km")


def test_unit_is_a_vehicle_unless_it_holds_units():
    assert one(PROBES.rename(columns={"vehicle": "Unit"})).source.max() == 5
    table = loops().drop(columns="station").rename(columns={"speed (km/h)": "speed"})
    records = one(table.assign(unit="mph"))
    assert (records.frame.unit, records.fixed.all()) == ("mph", True)
    assert one(loops().rename(columns={"station": "Unit"})).fixed.all()


def test_columns_of_units():
    table = loops(60).rename(columns={"speed (km/h)": "speed", "km": "position"})
    table = table.assign(speed_unit="mph", position_unit="km")
    records = one(table)
    assert (records.frame.unit, records.position.max()) == ("mph", 1300)
    assert one(table, speed_unit="km/h").frame.unit == "km/h"
    table.loc[230:, "speed_unit"] = "km/h"
    with pytest.raises(InputError, match=r"'speed_unit'.*several units"):
        one(table)
    np.testing.assert_allclose(one(table, where="speed_unit=km/h").value * 3.6, table.speed[230:])


def test_one_column_in_two_roles():
    with pytest.raises(InputError, match=r"'position_m'.*both the speed and the position.*--speed"):
        one(PROBES.rename(columns={"position": "position_m"}), speed="position_m")
