import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb

import wavefill
from tests.output.fields import FRAMES, made_up
from wavefill.field import Field
from wavefill.output.pictures import picture
from wavefill.output.pictures.diagram import EMPTY, SPEED_COLOURS, block_means


def drawn(field):
    field = Field.of(field)
    return picture.draw(field, picture.panels_of(field))


def pixels(axes):
    """The red, green and blue inside a panel, bottom row first."""
    canvas = FigureCanvasAgg(axes.figure)
    canvas.draw()
    left, bottom, right, top = axes.bbox.extents.astype(int)
    image = np.asarray(canvas.buffer_rgba())[::-1]
    return image[bottom + 3 : top - 3, left + 3 : right - 3, :3] / 255


def test_observations_are_above_the_estimate_and_its_uncertainty():
    figure = drawn(made_up(label="lane $2$"))
    panels = figure.axes[:3]
    titles = [axes.get_title("left") for axes in panels]
    assert titles == ["Observed: lane $2$", "Estimated", "Uncertainty"]
    assert panels[0].bbox.y0 > panels[1].bbox.y1 > panels[1].bbox.y0 > panels[2].bbox.y1
    assert "1.5 m/s on 62 vehicles held out" in panels[1].get_title("right")
    assert panels[2].get_xlabel() == "Time (s)"
    assert panels[0].get_ylabel().startswith("Position (m)")
    assert [bar.get_ylabel() for bar in figure.axes[3:]] == [
        "Speed (m/s)",
        "Standard deviation (m/s)",
    ]
    assert (panels[0].get_xlim(), panels[0].get_ylim()) == ((60, 100), (100, 220))


def test_without_uncertainty_there_are_two_panels():
    assert sum(bool(axes.images) for axes in drawn(made_up(std=False)).axes) == 2


@pytest.mark.parametrize("name", ["seconds", "falling mileposts", "occupancy"])
def test_travel_is_upwards_and_congestion_is_red(name):
    image = pixels(drawn(made_up(FRAMES[name])).axes[1])
    low, high = image[0, 0], image[-1, -1]
    (red, _, blue), (free_red, _, free_blue) = (high, low) if name == "occupancy" else (low, high)
    assert red > 2 * blue
    assert free_blue > 2 * free_red


def test_mileposts_fall_and_the_clock_is_local():
    axes = drawn(made_up(FRAMES["falling mileposts"], dt=60)).axes[2]
    assert axes.get_ylim()[0] > axes.get_ylim()[1]
    assert axes.get_xlabel() == "Time (from 2024-03-10, America/Los_Angeles)"
    assert "03:05" in [label.get_text() for label in axes.get_xticklabels()]


@pytest.mark.parametrize("mix", [(0.11, 0.89), (0.29, 0.71)], ids=["protanopia", "deuteranopia"])
def test_slow_and_fast_differ_without_red_green_vision(mix):
    """Such an eye has blue, and one mixture of red and green."""
    light = SPEED_COLOURS(np.linspace(0, 1, 7))[:, :3] ** 2.2
    seen = np.column_stack([light[:, :2] @ mix, light[:, 2]]) ** (1 / 2.2)
    distances = np.linalg.norm(seen[:, None] - seen, axis=2)
    assert distances[np.triu_indices(7, 1)].min() > 0.15


def test_lone_observations_show_on_a_huge_grid():
    field = made_up(shape=(1000, 4000), std=False)
    observed = np.full((1000, 4000), np.nan)
    observed[np.arange(1, 10) * 101, np.arange(1, 10) * 397] = 0
    field["observed"].values = observed
    image = pixels(drawn(field).axes[0])
    marked = abs(image - to_rgb(EMPTY)).max(axis=2) > 0.3
    assert np.count_nonzero(np.diff(marked.any(axis=0).astype(int)) == 1) == 9
    assert marked.sum() >= 9 * 16


def test_block_means_skip_empty_cells():
    values = np.array([[1, 3, np.nan, np.nan], [np.nan, 5, np.nan, np.nan]])
    np.testing.assert_array_equal(block_means(values, 1, 2), [[3, np.nan]])


def test_the_forecast_is_marked_where_it_starts():
    field = made_up().assign_coords(forecast=("time", np.arange(8) > 5))
    (line,) = drawn(field).axes[1].lines
    assert line.get_xdata()[0] == 90


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_one_stopped_cell_can_be_drawn():
    axes = drawn(made_up(FRAMES["wall clock"], shape=(1, 1))).axes[1]
    np.testing.assert_allclose(pixels(axes)[5, 5], SPEED_COLOURS(0)[:3], atol=0.01)


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_each_format_has_the_same_bytes_every_time(tmp_path, suffix, start):
    first, second = (tmp_path / f"{name}.{suffix}" for name in "ab")
    for path in (first, second):
        wavefill.save(made_up(std=False), path)
    assert first.read_bytes().startswith(start)
    assert first.read_bytes() == second.read_bytes()


def test_plot_gives_pyplot_a_figure_of_a_cropped_field():
    pyplot.switch_backend("agg")
    figure = wavefill.plot(made_up().sel(time=slice(70, 90)))
    assert pyplot.gcf() is figure
    assert figure.axes[0].get_xlim() == (70, 90)
    pyplot.close(figure)
