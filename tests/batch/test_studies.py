"""Jobs that are studies, or that learn from other days."""

import pandas as pd

from wavefill.batch import running, task
from wavefill.batch.jobs import read_jobs
from wavefill.demo.corridor import detectors

JOBS = """
[[job]]
command = "study"
input = "weeks.csv"
output = ["out/study.xlsx", "out/study.csv", "out/study.html"]
method = "asm"
weekdays = true
threshold = "50%"
title = "Ring road"

[[job]]
input = "weeks.csv"
output = "out/field.nc"
history = ["past/a.csv"]

[[job]]
command = "estimate"
input = "weeks.csv"
output = "out/field.xlsx"

[[job]]
command = "follow"
input = "weeks.csv"
output = "out/live.nc"
"""


def test_a_study_runs_once_and_again_when_its_input_grows(tmp_path):
    detectors(days=2).to_csv(tmp_path / "weeks.csv", index=False)
    (tmp_path / "jobs.toml").write_text(JOBS)
    study, learning, workbook, following = read_jobs(tmp_path / "jobs.toml")
    assert running.triage(study).status == "due"
    outcome = task.run(study, 1)
    assert (outcome.status, outcome.reason) == ("done", "")
    assert len(pd.read_excel(tmp_path / "out/study.xlsx", "days", engine="calamine")) == 2
    assert "Ring road" in (tmp_path / "out/study.html").read_text("utf-8")
    assert str(tmp_path / "out/study-days.csv") in outcome.written
    assert running.triage(study).status == "skipped"
    detectors(days=3).to_csv(tmp_path / "weeks.csv", index=False)
    assert running.triage(study).status == "due"

    assert learning.options["history"] == [str(tmp_path / "past" / "a.csv")]
    assert "must name a format" in running.triage(workbook).reason
    assert "Use estimate or study" in running.triage(following).reason
