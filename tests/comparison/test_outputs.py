import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import wavefill
from tests.comparison.roads import CELLS, broken, matrices, mean, traffic, zero
from wavefill.cli import run
from wavefill.comparison.spectrum import cumulative_share, values_needed

AWKWARD = "=a|b_c <i>&amp; *50%*\n$\\nope$ [x]"
FLAGS = ["--dx", "50m", "--dt", "5s", "--speed-unit", "m/s", "--position-unit", "m"]


@pytest.fixture(scope="module")
def result():
    methods = {AWKWARD: mean, "_zero": zero, "asm": "asm"}
    return wavefill.compare(traffic(), shares=[0.05, 0.2], repeats=3, methods=methods, **CELLS)


def saved(result, path):
    result.save(path)
    return path.read_text(encoding="utf-8")


def test_csv_has_the_numbers_and_no_formula(result, tmp_path):
    result.save(tmp_path / "t.csv")
    table = pd.read_csv(tmp_path / "t.csv")
    assert table["method"][0] == "'" + AWKWARD
    np.testing.assert_allclose(table[["mae", "rmse_sd"]], result.summary[["mae", "rmse_sd"]])


def test_markdown_shows_a_label_as_it_was_typed(result, tmp_path):
    page = MarkdownIt().enable("table").render(saved(result, tmp_path / "t.md"))
    assert "<td>=a|b_c &lt;i&gt;&amp;amp; *50%* $\\nope$ [x]</td>" in page
    row = result.summary.iloc[1]
    assert f">{row['mae']:.2f} ({row['mae_sd']:.2f})<" in page
    assert page.count("<tr>") == 7


def test_latex_escapes_a_label(result, tmp_path):
    lines = saved(result, tmp_path / "t.tex").splitlines()
    assert lines[1] == r"\begin{tabular}{lrrrrr}"
    assert lines[5].startswith(
        r"=a\textbar{}b\_c \textless{}i\textgreater{}\&amp; {*}50\%{*} "
        r"\$\textbackslash{}nope\$ {[}x{]} & 5\% & "
    )
    assert all(line.count(" & ") == 5 for line in lines[5:-2])


def test_the_fields_share_one_colour_scale(result):
    figure = result.plot()
    figure.draw_without_rendering()
    panels = [axes for axes in figure.axes if axes.images]
    titles = ["Truth", "Observed", AWKWARD, "_zero", "asm"]
    assert [axes.get_title("left") for axes in panels] == titles
    assert len({axes.images[0].get_clim() for axes in panels}) == 1
    np.testing.assert_array_equal(panels[4].images[0].get_array(), result.fields["speed"][2])


def test_the_curve_has_a_line_for_each_method(result):
    figure = result.plot("curve")
    figure.draw_without_rendering()
    line = figure.axes[0].containers[2].lines[0]
    assert list(line.get_xdata()) == [5, 20]
    assert list(line.get_ydata()) == list(result.summary.query("method == 'asm'")["mae"])
    assert [text.get_text() for text in figure.legends[0].get_texts()][1:] == ["_zero", "asm"]


def test_the_map_has_space_upwards_and_a_blank_for_a_failure():
    observed, truth = matrices()
    with pytest.warns(wavefill.WavefillWarning, match="larger than the grid"):
        found = wavefill.compare(
            observed, truth=truth, methods="sth-snn", windows="4,6,99x5,10", **CELLS
        )
    shown = found.plot("windows").axes[0].images[0].get_array()
    assert shown.shape == (3, 2) and shown.mask[2].all()
    assert shown[0, 1] == found.summary.set_index("window").loc["4x10", "mae"]
    with pytest.raises(wavefill.InputError, match="complete trajectories"):
        found.plot("curve")


def test_one_methods_estimate_is_a_field(result, tmp_path):
    wavefill.save(result.fields.sel(estimator="asm"), tmp_path / "asm.npy")
    np.testing.assert_array_equal(np.load(tmp_path / "asm.npy"), result.fields["speed"][2])


def test_the_singular_values_are_those_of_the_matrix_with_gaps_bridged():
    np.testing.assert_allclose(cumulative_share(np.diag([1.0, 6, 3])), [0.6, 0.9, 1])
    gappy = np.array([[1, np.nan, 3], [np.nan] * 3, [2, 4, 6]])
    np.testing.assert_allclose(cumulative_share(gappy), [1, 1])


def test_the_singular_values_are_as_published(shared):
    shares = cumulative_share(np.load(shared / "cases" / "paper.npz")["truth"])
    assert [values_needed(shares, level) for level in (0.8, 0.9, 0.95)] == [13, 42, 74]


def test_a_failed_method_has_no_panel():
    observed, truth = matrices()
    with pytest.warns(wavefill.WavefillWarning):
        found = wavefill.compare(observed, truth=truth, methods=[broken, zero], **CELLS)
    assert [axes.get_title("left") for axes in found.plot().axes[:3]] == [
        "Truth",
        "Observed",
        "zero",
    ]


def test_the_command_prints_and_writes_everything(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    traffic().to_csv("all.csv", index=False)
    words = (
        "compare all.csv --share 5% --share 10% --repeats 2 --methods asm,sth-snn --windows 3x4,6 "
        "--set asm.tau=20s -o t.csv -o t.tex -o f.png --runs r.csv --curve c.svg --spectrum s.pdf "
        "--window-map w.png"
    )
    assert run([*words.split(), *FLAGS]) == 0
    printed = capsys.readouterr().out
    assert "100 vehicles make the truth, and 5 or 10 are drawn" in printed
    assert all(word in printed for word in ("MAE (m/s)", "RMSE (m/s)", "Time (s)", "Missing (%)"))
    assert len(pd.read_csv("t.csv")) == 6 and len(pd.read_csv("r.csv")) == 12
    assert '"tau": 20' in pd.read_csv("r.csv")["settings"][0]
    assert all(
        (tmp_path / name).stat().st_size > 2000 for name in ("f.png", "c.svg", "s.pdf", "w.png")
    )


def test_the_command_scores_the_papers_case_from_its_archive(shared, tmp_path):
    table = tmp_path / "t.csv"
    assert run(["compare", str(shared / "cases" / "paper.npz"), "--methods=asm", f"-o{table}"]) == 0
    row = pd.read_csv(table).iloc[0]
    assert (row["mae"], row["rmse"]) == pytest.approx((5.05, 6.53), abs=0.03)
    assert row["unit"] == "ft/s"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--complete --sparse", "both"),
        ("--sparse --spectrum s.png", "true field"),
        ("--complete --window-map w.png", "--windows"),
        ("--complete -o t.docx", "extension"),
        ("--complete -o all.csv", "is an input"),
        ("--complete -o t.csv --runs t.csv", "two outputs"),
        ("--truth absent.csv", "absent.csv"),
    ],
)
def test_a_mistake_stops_the_command_before_any_work(tmp_path, capsys, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    traffic(10).to_csv("all.csv", index=False)
    assert run(["compare", "all.csv", "--methods", "asm", *words.split(), *FLAGS]) == 2
    printed = capsys.readouterr()
    assert message in printed.err and not printed.out
    assert [path.name for path in tmp_path.iterdir()] == ["all.csv"]


def test_levels_that_share_a_rank_share_a_label():
    observed, truth = matrices()
    result = wavefill.compare(observed, truth=truth + 40, methods=zero, **CELLS)
    (axes,) = result.plot("spectrum").axes
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    assert labels == ["80%, 90% at 1", "95% at 2"]


@pytest.mark.parametrize(
    ("flag", "keyword"), [({"share": "5%"}, "shares="), ({"sparse": True}, "complete=False")]
)
def test_a_flag_of_the_command_is_answered_with_its_keyword(flag, keyword):
    with pytest.raises(wavefill.InputError, match=keyword):
        wavefill.compare(traffic(), **flag)


def test_the_method_in_the_manual_fills_a_place_that_was_never_observed():
    page = (Path(__file__).parents[2] / "docs" / "compare.md").read_text("utf-8")
    names = {}
    exec(re.search(r"def nearest_in_time.*?\n\n", page, re.DOTALL)[0], names)
    observed, truth = matrices()
    observed[3:5], observed[4, 7] = np.nan, 15
    result = wavefill.compare(observed, truth=truth, methods=names["nearest_in_time"], **CELLS)
    assert result.summary["failed"].item() == 0
