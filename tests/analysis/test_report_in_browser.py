import numpy as np
import pandas as pd
import pytest

import wavefill
from benchmarks.answers import whole_day
from tests.analysis import browser as chrome
from tests.analysis.browser import PHONE, opened, point, view
from tests.analysis.roads import BEFORE_CLOCK_CHANGE, MILEPOSTS, centres, field_of, queue, slow_in
from tests.conftest import unavailable
from tests.output.fields import with_everything
from wavefill.core.records import Frame, ReadLog
from wavefill.core.units import MILE

X, T = centres(dx=50, dt=30)
VALUES = (slow_in(queue(X, T)) + X / 1000 + T / 600).round(1)
SEEN = np.indices(X.shape)[0] % 2 == 0
WHOLE = [[0, 1800], [0, 3000]]
MARKUP = "<img src=x onerror=document.title='run'><b id=planted>{{ 7*7 }}<!--<script>"


@pytest.fixture(scope="module")
def browser():
    if not chrome.executable():
        unavailable("needs Playwright, and Chromium on PATH")
    with chrome.chromium() as started:
        yield started


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    wavefill.save(field_of(VALUES, 50, 30, seen=SEEN, std=1 + X / 3000), path)
    return path


def written(field, folder, **options):
    wavefill.save_report(field, folder / "report.html", **options)
    return folder / "report.html"


def cell(page, row, column):
    return point(page, (column + 0.5) / 60, (row + 0.5) / 60)


def tip(page):
    assert page.is_visible("#tip")
    return page.inner_text("#tip")


def swipe(page, start, end):
    session = page.context.new_cdp_session(page)
    for step, (x, y) in enumerate(np.linspace(start, end, 5)):
        touch = {"type": "touchMove" if step else "touchStart", "touchPoints": [{"x": x, "y": y}]}
        session.send("Input.dispatchTouchEvent", touch)
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def drawn(page):
    return np.array(page.evaluate("diagram.data[0].z.map(row => Array.from(row))"), float)


def profile(page):
    return page.evaluate("profile.data.find(trace => trace.name == 'estimate').y")


def test_hover_switch_and_click(browser, report):
    with opened(browser, report) as page:
        page.mouse.move(*cell(page, 36, 24))
        assert tip(page).splitlines() == [
            "735 s · 1,825 m",
            f"Estimate: {VALUES[36, 24]:.1f} m/s",
            "Standard deviation: 1.6 m/s",
            f"Observed: {VALUES[36, 24]:.1f} m/s",
        ]
        page.mouse.move(*cell(page, 37, 24))
        assert "Observed: none" in tip(page)

        pictures = set()
        layers = {"Observations": np.where(SEEN, VALUES, np.nan), "Uncertainty": 1 + X / 3000}
        for name, expected in {**layers, "Estimate": VALUES}.items():
            page.get_by_role("button", name=name).click()
            np.testing.assert_allclose(drawn(page), expected, atol=0.051)
            pictures.add(page.get_attribute("#diagram .hm image", "href"))
        assert len(pictures) == 3

        page.mouse.click(*cell(page, 10, 15))
        assert page.inner_text("#chosen") == "465 s"
        assert profile(page) == pytest.approx(VALUES[:, 15], abs=0.051)
        page.press("#time", "ArrowRight")
        assert profile(page) == pytest.approx(VALUES[:, 16], abs=0.051)


def test_zoom_and_the_table_of_events(browser, report):
    with opened(browser, report) as page:
        chosen, corners = (
            page.inner_text("#chosen"),
            (point(page, 0.25, 0.5), point(page, 0.5, 0.8)),
        )
        page.mouse.move(*corners[0])
        page.mouse.down()
        page.mouse.move(*corners[1], steps=4)
        page.mouse.up()
        page.wait_for_selector("#zoom-reset:enabled")
        np.testing.assert_allclose(view(page), [[450, 900], [1500, 2400]], rtol=0.02)
        assert page.inner_text("#chosen") == chosen
        page.mouse.dblclick(*point(page, 0.5, 0.5))
        page.wait_for_selector("#zoom-reset:disabled")
        assert view(page) == WHOLE

        page.click("#events tbody tr")
        (start, end), (low, high) = view(page)
        assert start <= 300 < 1200 <= end < 1800
        assert 0 < low < 1400 < 2000 < high < 3000
        page.click("#zoom-reset")
        assert view(page) == WHOLE
        assert page.locator("#diagram .annotation").all_text_contents() == ["1"]
        page.uncheck("#show-events")
        assert not page.locator("#diagram .annotation").count()

        page.hover("#trips", position={"x": 300, "y": 100})
        assert "Experienced: " in page.text_content("#trips .hovertext")


def test_on_a_phone(browser, report):
    with opened(browser, report, PHONE) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        assert page.is_visible(".with-finger")
        page.touchscreen.tap(*cell(page, 36, 15))
        assert page.inner_text("#chosen") == "465 s"
        assert f"Estimate: {VALUES[36, 15]:.1f} m/s" in tip(page)
        page.tap("#zoom-in")
        assert np.diff(view(page)).ravel() == pytest.approx([900, 1500])
        page.touchscreen.tap(*point(page, 0.9, 0.5))
        assert page.inner_text("#chosen") != "465 s"
        assert "Estimate: " in tip(page)
        before = view(page)
        swipe(page, point(page, 0.8, 0.5), point(page, 0.4, 0.5))
        page.wait_for_function(f"() => diagram.layout.xaxis.range[0] > {before[0][0] + 200}")
        page.tap("#zoom-reset")
        start, end = point(page, 0.5, 0.1), point(page, 0.5, 0.9)
        scrolled = page.evaluate("scrollY")
        swipe(page, start, end)
        page.wait_for_function(f"() => scrollY > {scrolled + 100}")
        assert view(page) == WHOLE
        page.set_viewport_size({"width": 844, "height": 390})
        page.wait_for_selector("#diagram svg[width^='7']")


def test_without_scripts_there_is_still_a_picture(browser, report):
    with opened(browser, report, java_script_enabled=False) as page:
        assert page.locator(".still img").bounding_box()["height"] > 200
        assert not page.is_visible("#diagram")
        assert "Standing queue" in page.inner_text("#events")


def test_the_roads_own_clock_and_mileposts(browser, tmp_path):
    field = field_of(VALUES, 50, 30, -16093.44, BEFORE_CLOCK_CHANGE, MILEPOSTS)
    with opened(browser, written(field, tmp_path), timezone_id="Asia/Tokyo") as page:
        ticks = page.locator("#diagram .xtick text").all_text_contents()
        assert ticks[3:7] == ["01:56", "01:58", "03:00", "03:02"]
        page.mouse.move(*cell(page, 0, 24))
        assert tip(page).splitlines()[:2] == [
            "03:02:15 · 9.984 mi",
            f"Estimate: {VALUES[0, 24] * 3600 / MILE:.1f} mph",
        ]
        assert page.is_disabled("[data-layer=uncertainty]")
        page.click("#events tbody tr")
        low, high = view(page)[1]
        assert 10 > low > high > 8.14


def test_markup_in_names_stays_text(browser, tmp_path):
    source = tmp_path / f"{MARKUP}.csv"
    table = pd.DataFrame({"time": T.ravel(), "position": X.ravel(), MARKUP: VALUES.ravel()})
    table.to_csv(source, index=False)
    units = {"speed_unit": "m/s", "position_unit": "m"}
    field = wavefill.estimate(source, method="asm", speed=MARKUP, dx=50, dt=30, **units)
    log = ReadLog([], 1, {MARKUP: 1}, [f"</script>{MARKUP}"])
    planted = field_of(
        VALUES, log=log, label=MARKUP, cautions=(MARKUP,), validation={"mae": 1, "held_out": MARKUP}
    )
    for example, places in (
        (field, ["#read"]),
        (planted, ["h1", ".warning", "#dropped", "#assumed", "#validated"]),
    ):
        with opened(browser, written(example, tmp_path)) as page:
            assert all(MARKUP in page.inner_text(place) for place in places)
            assert not page.locator("#planted").count()
            assert page.title() != "run"
            assert str(tmp_path) not in page.inner_text("body")


@pytest.mark.parametrize(
    "field",
    [
        field_of(VALUES / 100, frame=Frame("flow", "veh/h")),
        field_of([[12.0]]),
        field_of(np.zeros((4, 5))),
        field_of(VALUES).assign_coords(forecast=("time", np.arange(60) > 50)),
    ],
    ids=["flow", "one cell", "standstill", "forecast"],
)
def test_odd_fields_work(browser, tmp_path, field):
    with opened(browser, written(field, tmp_path)) as page:
        expected = field[field.attrs["quantity"]].to_numpy()
        np.testing.assert_allclose(drawn(page), expected, atol=0.005 * expected.max())
        assert "nan" not in page.inner_text("body").lower().replace("instantaneous", "")


def test_a_whole_day_of_a_long_road(browser, tmp_path):
    field = whole_day(kilometres=50, dx=100, dt=10)
    path = written(field, tmp_path)
    assert path.stat().st_size < 15e6
    with opened(browser, path) as page:
        assert "The figures and tables use every cell" in page.inner_text("#merged")
        assert page.evaluate("diagram.data[0].z.length * diagram.data[0].z[0].length") < 500_000
        page.mouse.click(*point(page, 8 / 24, 0.5))
        column = field["speed"].sel(
            time=f"2025-06-03 {page.inner_text('#chosen')}", method="nearest"
        )
        assert np.abs(np.array(profile(page)) - column.to_numpy()).mean() < 2


def test_lanes_volumes_and_places(browser, tmp_path):
    lanes = {"lane1": with_everything(), MARKUP: with_everything(slower=2)}
    with opened(browser, written(lanes, tmp_path, scale="10..90")) as page:
        assert page.evaluate("[diagram.data[0].zmin, diagram.data[0].zmax]") == [10, 90]
        assert "– <b>Elm</b> $St^$" in page.locator("#diagram .annotation").all_text_contents()
        assert page.evaluate("document.getElementById('map').naturalWidth") > 0
        with page.expect_event("load"):
            page.click("[data-lane='1']")
        page.wait_for_selector("body.ready")
        assert page.inner_text("h2.lane") == MARKUP
        np.testing.assert_allclose(drawn(page), lanes[MARKUP]["speed"], atol=0.051)
        page.get_by_role("button", name="Density").click()
        np.testing.assert_allclose(drawn(page), lanes[MARKUP]["density"], atol=0.51)
        assert page.inner_text("#key-name") == "Density (veh/km)"
        page.mouse.move(*point(page, 0.4, 0.4))
        assert "Flow: 1,800 ± 360 veh/h" in tip(page)
