"""Pictures and summaries of several lanes, of volumes, of named places and of doubts."""

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

import wavefill
from tests.analysis.test_report import text_of
from tests.output.fields import FRAMES, made_up, with_everything
from wavefill.cli.summary import describe
from wavefill.core.records import Matrix
from wavefill.field import Field
from wavefill.output.scale import Scale

LANES = {"lane1": with_everything(), "lane2": with_everything(slower=3)}


@pytest.fixture(autouse=True)
def closing():
    yield
    pyplot.close("all")


def diagrams(figure):
    return [axes for axes in figure.axes if axes.images]


def test_lanes_stand_side_by_side_on_one_scale():
    panels = diagrams(wavefill.plot(LANES))
    titles = [axes.get_title("left") for axes in panels]
    assert titles[:2] == ["Observed: lane1", "Observed: lane2"]
    assert titles[2::2] == ["Estimated", "Uncertainty", "Flow", "Density"]
    assert len({axes.images[0].get_clim() for axes in panels[:4]}) == 1
    for left, right in zip(panels[::2], panels[1::2], strict=True):
        assert left.images[0].get_clim() == right.images[0].get_clim()
        assert left.bbox.y0 == right.bbox.y0
        assert left.bbox.x1 < right.bbox.x0


def test_of_many_fields_only_the_estimates_are_drawn():
    days = {f"day{number}": made_up(std=False) for number in range(7)}
    assert [axes.get_title("left") for axes in diagrams(wavefill.plot(days))] == list(days)


def test_fields_in_different_units_share_no_picture():
    with pytest.raises(wavefill.InputError, match="same units"):
        wavefill.plot({"a": made_up(), "b": made_up(FRAMES["wall clock"])})


def test_saved_lanes_share_a_picture_and_get_a_file_each(tmp_path):
    wavefill.save(LANES, [tmp_path / "f.png", tmp_path / "f.npy"])
    assert {path.name for path in tmp_path.iterdir()} == {"f.png", "f-lane1.npy", "f-lane2.npy"}
    np.testing.assert_array_equal(np.load(tmp_path / "f-lane2.npy"), LANES["lane2"]["speed"])


def test_names_doubts_and_the_map_are_drawn_as_plain_text():
    figure = wavefill.plot(with_everything().sel(position=slice(100, 180)))
    figure.canvas.draw()
    texts = {text.get_text() for text in figure.findobj(Text)}
    assert {"– <b>Elm</b> $St^$", "Caution: Speeds of $5^$ look wrong.", "↑ N"} <= texts
    assert {"Flow (veh/h)", "Density (veh/km)"} <= texts
    assert "– =Oak Ave" not in texts


@pytest.mark.parametrize(
    ("given", "ends"),
    [("0..70", (0, 70)), ((20, 90), (20, 90)), (50, (0, 50)), ("5 .. 10 m/s", (18, 36))],
)
def test_the_scale_can_be_fixed(given, ends):
    assert Scale.of(given).limits([Field.of(with_everything())], "speed") == pytest.approx(ends)


def test_every_picture_of_speeds_takes_the_scale():
    field = with_everything()
    figures = wavefill.plot(field, scale=(5, 70)), wavefill.plot_congestion(field, scale="5..70")
    assert [diagrams(one.figure)[0].images[0].get_clim() for one in figures] == [(5, 70)] * 2


@pytest.mark.parametrize("given", ["70..0", "fast", "1..2..3", "0..70kg", "..", (0, np.nan), -5])
def test_a_bad_scale_is_named(given):
    with pytest.raises(wavefill.InputError, match="not a colour scale"):
        Scale.of(given)


def test_the_days_of_a_run_share_their_scales():
    scale = Scale().shared_by([Matrix(np.full((9, 9), speed)) for speed in (10.0, 30.0)])
    fast, slow = (Field.of(field) for field in LANES.values())
    assert scale.limits([slow], "speed") == scale.limits([fast], "speed") == pytest.approx((0, 108))
    assert scale.limits([fast], "speed_std") == scale.limits([slow], "speed_std")


def test_the_summary_and_the_report_name_faults_and_gains(tmp_path):
    lines, page = describe(with_everything()), text_of(with_everything(), tmp_path)
    facts = [
        ("Faulty", "=B $x^$ at 190 m: stuck (It read 65 all day)"),
        ("Validated", "MAE 9 km/h, RMSE 18 km/h in congestion, under 36 km/h"),
        ("History", "12 other days: MAE 5.4 km/h on readings held out, against 7.2 km/h without"),
    ]
    for label, text in facts:
        assert (label, text) in lines
        assert text in page
    assert dict(lines)["Flow"] == "1,800 to 1,800 veh/h; mean 1,800; mean standard deviation 360"
    assert "Speeds of $5^$ look wrong." in page
    assert "1204" not in str(lines)
