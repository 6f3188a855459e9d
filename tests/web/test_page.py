"""From a drop to a download, in a real browser."""

import base64
import io
import shlex
import zipfile
from contextlib import chdir

import pandas as pd
import pytest
import xarray as xr

import wavefill
from tests.analysis import browser as chrome
from tests.conftest import unavailable
from tests.waves import probes
from wavefill import cli

_DROP = """files => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of files) {
        dataTransfer.items.add(new File([Uint8Array.from(atob(text), c => c.charCodeAt(0))], name));
    }
    const event = new DragEvent("drop", {dataTransfer, bubbles: true});
    document.getElementById("drop").dispatchEvent(event);
}"""
TABLE = probes(400).rename(columns={"speed": "speed_mps"})


@pytest.fixture(scope="module")
def browser():
    if not chrome.executable():
        unavailable("needs Playwright, and Chromium on PATH")
    with chrome.chromium() as started:
        yield started


@pytest.fixture
def page(browser, app):
    """It must ask nothing of any other address, raise no error, and fit a laptop's width."""
    page, faults = browser.new_page(**chrome.LAPTOP), []
    own = app.address, "data:", "blob:"
    page.on("request", lambda ask: ask.url.startswith(own) or faults.append(ask.url))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: faults.append(dialog.message))
    page.set_default_timeout(120_000)
    page.goto(app.address)
    page.wait_for_selector("body.ready")
    yield page
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.close()
    assert not faults


def drop(page, folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content)
    page.evaluate(_DROP, [[name, base64.b64encode(held).decode()] for name, held in files.items()])


def download(page, name, folder):
    with page.expect_download() as coming:
        page.get_by_role("link", name=name).press("Enter")
    coming.value.save_as(path := folder / "downloads" / name)
    return path


def assert_the_command_repeats_the_field(page, folder):
    field = wavefill.open_field(download(page, "field.nc", folder))
    program, *words = shlex.split(page.inner_text("#command"))
    with chdir(folder):
        assert (program, cli.run(words)) == ("wavefill", 0)
    xr.testing.assert_allclose(field, wavefill.open_field(folder / "field.nc"), atol=1e-6)
    return field


def test_gps_traces(page, shared, tmp_path):
    drop(page, tmp_path, {"gps.csv": (shared / "files/mobile-century/gps.csv").read_bytes()})
    page.wait_for_selector("#run")
    assert "trips" in page.inner_text("#lines")
    page.wait_for_function("() => document.getElementById('records').naturalWidth > 0")
    page.click("#run")
    page.frame_locator("#shown iframe").locator("body.ready").wait_for()
    assert "speed_std" in assert_the_command_repeats_the_field(page, tmp_path)
    assert download(page, "field.png", tmp_path).read_bytes().startswith(b"\x89PNG")


def npmrds(days=1):
    """An export of two roads, on which traffic does 30 and 60 mph."""
    segments = pd.DataFrame(
        {
            "tmc": f"1{mph}+0410{n}",
            "road": road,
            "direction": "NORTHBOUND",
            "start_latitude": 40 + n / 69,
            "start_longitude": -mph,
            "end_latitude": 40 + (n + 1) / 69,
            "end_longitude": -mph,
            "miles": 1.0,
            "road_order": n + 1,
        }
        for road, mph in (("I-5", 30), ("US-9", 60))
        for n in range(4)
    )
    readings = pd.DataFrame(
        (code, time, 3600 / int(code[1:3]) + (time.minute + int(code[-1])) % 3)
        for code in segments.tmc
        for day in range(days)
        for time in pd.date_range(f"2024-03-0{4 + day} 07:00", periods=24, freq="5min")
    ).set_axis(["tmc_code", "measurement_tstamp", "travel_time_seconds"], axis=1)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("Readings.csv", readings.to_csv(index=False))
        archive.writestr("TMC_Identification.csv", segments.to_csv(index=False))
    return {"my export.zip": packed.getvalue()}


def test_an_npmrds_export_with_two_roads(page, tmp_path):
    drop(page, tmp_path, npmrds())
    page.locator("#choices").get_by_role("button", name="US-9").click()
    page.click("#run")
    field = assert_the_command_repeats_the_field(page, tmp_path)
    assert float(field.speed.mean()) == pytest.approx(59, abs=1)


def test_many_days_give_a_study(page, tmp_path):
    drop(page, tmp_path, npmrds(days=3))
    page.locator("#choices").get_by_role("button", name="I-5").click()
    page.get_by_label("Weekdays only").check()
    page.click("#run")
    days = pd.read_excel(download(page, "study.xlsx", tmp_path), "days", engine="calamine")
    assert len(days) == 3
    assert page.inner_text("#command").startswith("wavefill study 'my export.zip' --road I-5")
    assert "--weekdays" in page.inner_text("#command")


def tab_to(page, name):
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.locator("button:focus", has_text=name).count():
            return
    raise AssertionError(f"The keyboard cannot reach {name}")


def test_an_ambiguous_file_is_settled_by_keyboard_alone(page, tmp_path):
    time = pd.Timestamp("2024-03-04 07:00") + pd.to_timedelta(TABLE.time.round(), "s")
    TABLE.assign(time=time.dt.strftime("%d/%m/%Y %H:%M:%S")).to_csv(tmp_path / "a.csv", index=False)
    page.on("filechooser", lambda chooser: chooser.set_files(tmp_path / "a.csv"))
    tab_to(page, "Choose files")
    page.keyboard.press("Enter")
    page.wait_for_selector("#question-title:focus")
    tab_to(page, "The day comes first")
    page.keyboard.press("Enter")
    page.wait_for_selector("#run:focus")
    page.keyboard.press("Enter")
    field = assert_the_command_repeats_the_field(page, tmp_path)
    assert str(field.time.to_numpy()[0]).startswith("2024-03-04")


def test_an_empty_file_is_explained_and_the_next_one_works(page, tmp_path):
    drop(page, tmp_path, {"empty.csv": b""})
    assert "empty.csv is empty" in page.wait_for_selector("#problem").inner_text()
    assert page.locator("#run").is_hidden()
    page.click("#demo-probes")
    page.click("#run")
    page.click("#cancel")
    page.click("#run")
    assert wavefill.open_field(download(page, "field.nc", tmp_path)).attrs["method"] == "auto"
    assert page.inner_text("#command").startswith("wavefill demo --probes probes.csv && ")


def test_names_and_cells_stay_text(page, tmp_path):
    trap = "<img src=x onerror=alert(1)>"
    table = pd.concat([TABLE.assign(site=trap), TABLE.assign(site="b")]).assign(**{f"<b>{trap}": 1})
    drop(page, tmp_path, {f"{trap}.csv": table.to_csv(index=False).encode()})
    page.locator("#choices").get_by_role("button", name=trap).click()
    page.wait_for_selector("#run")
    for part in ("#names", "#lines", "#options"):
        assert trap in page.inner_text(part)
    assert page.locator("img[src=x]").count() == 0
