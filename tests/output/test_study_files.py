"""A study's workbook, CSV files and page, and the command that writes them."""

import datetime
import os

import openpyxl
import pandas as pd
import pytest

import wavefill
from tests.analysis import browser as chrome
from tests.analysis.study.corridors import day, days
from tests.conftest import unavailable
from wavefill import cli
from wavefill.core.records import Places, Site
from wavefill.output.study import charts

NAME = '=1+1 <a href="x">&amp;</a></script>'
PLACES = Places({0: Site(NAME, 5900.0, health="stuck", reason=NAME), 1: Site("Elm", 900.0)})


@pytest.fixture(scope="module")
def result():
    fields = days("2024-04-01", 7, places=PLACES) + days("2024-04-08", 7, queues=[], places=PLACES)
    fields[2] = day("2024-04-03", [(1, 6, 7, 9)], places=PLACES)
    return wavefill.study(fields, before="2024-04-01..2024-04-07", after="2024-04-08..2024-04-14")


def test_the_workbook_holds_numbers_dates_and_text(result, tmp_path):
    wavefill.save(result, tmp_path / "study.xlsx")
    book = openpyxl.load_workbook(tmp_path / "study.xlsx")
    assert book.sheetnames == list(result.tables)
    first = {sheet.title: dict(zip(*[*sheet.values, ()][:2], strict=False)) for sheet in book}
    assert first["days"]["date"] == datetime.datetime(2024, 4, 1)
    assert first["days"]["vehicle_distance"] == pytest.approx(144_000)
    assert first["bottlenecks"]["start"] == datetime.time(7)
    assert first["bottlenecks"]["place"] == NAME
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_csv_is_a_file_for_each_table(result, tmp_path):
    wavefill.save(result, tmp_path / "study.csv")
    assert set(os.listdir(tmp_path)) == {f"study-{name}.csv" for name in result.tables}
    assert pd.read_csv(tmp_path / "study-bottlenecks.csv")["place"][0] == "'" + NAME
    with pytest.raises(wavefill.InputError, match=r"\.html, \.xlsx, \.csv"):
        wavefill.save(result, tmp_path / "study.nc")


def test_pictures_are_thinned_until_they_fit(result, monkeypatch):
    def size(cells):
        return sum(map(len, [*cells["days"], *cells["speed"].values(), *cells["share"].values()]))

    whole = charts.chart_data(result, result.diagrams, None)["cells"]
    monkeypatch.setattr(charts, "MOST_CHARACTERS", size(whole) * 0.8)
    thinned = charts.chart_data(result, result.diagrams, None)["cells"]
    assert (whole["thinned"], thinned["thinned"]) == (False, True)
    assert size(thinned) < charts.MOST_CHARACTERS


@pytest.mark.filterwarnings("ignore::wavefill.DataWarning")
def test_the_demo_makes_data_that_the_command_studies(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli.run(["demo", "--detectors", "weeks.csv"]) == 0
    command = capsys.readouterr().out.split("wavefill ")[-1].partition(" -o")[0].split()
    assert (
        cli.run([*command, "--weekdays", "--method", "asm", "--dx", "400m", "--workers", "1"]) == 0
    )
    assert "Mill Road" in capsys.readouterr().out
    assert set(os.listdir()) == {"weeks.csv", "weeks-study.html", "weeks-study.xlsx"}
    change = pd.read_excel("weeks-study.xlsx", "change", index_col="measure", engine="openpyxl")
    assert change.loc["delay_vehicle_hours", "high"] < 0
    assert cli.run(["study", "weeks.csv", "-o", "study.png"]) == 2


def test_the_page_in_a_browser(result, tmp_path):
    if chrome.executable() is None:
        unavailable("needs Chromium and Playwright")
    wavefill.save(result, tmp_path / "study.html", scale="20..100")

    def drawn(chart, expression):
        page.wait_for_function(f"(map => {expression})(document.getElementById('{chart}').data[0])")

    with chrome.chromium() as browser, chrome.opened(browser, tmp_path / "study.html") as page:
        assert NAME in page.inner_text(".lead")
        assert NAME in page.inner_text("#stations")
        assert NAME[:20] in page.text_content("#typical-chart")
        assert page.locator("main a").count() == 0

        # Row 10 is km 2.1, and slot 18 is 07:30. The worst day's queue alone reaches it.
        assert page.inner_text("#day-name") == "Wednesday 3 April 2024"
        drawn("day-chart", "map.z[10][18] === 36 && map.zmin === 20 && map.zmax === 100")
        page.focus(".month button[tabindex='0']")
        page.keyboard.press("ArrowDown")
        assert page.inner_text("#day-name") == "Wednesday 10 April 2024"
        drawn("day-chart", "map.z[10][18] === 108")

        page.fill("#scale-high", "90")
        page.keyboard.press("Enter")
        for chart in ("day", "typical", "before", "after"):
            drawn(f"{chart}-chart", "map.zmax === 90")

        page.click("[data-layer=share]")
        page.click("[data-typical=Wednesday]")
        drawn("typical-chart", "map.z[10][18] === 50")
        page.click("[data-trips=after]")
        drawn("trips-chart", "Math.max(...map.y) < 5.6")
