from pathlib import Path

import pytest

from tests.waves import probes
from wavefill import InputError
from wavefill.batch import receipts, task
from wavefill.batch.jobs import read_jobs


@pytest.fixture
def read(tmp_path):
    for name in ("mon.csv", "tue.csv.gz", "odd [1].txt"):
        (tmp_path / name).touch()

    def read(text):
        (tmp_path / "jobs.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_jobs(tmp_path / "jobs.toml")

    return read


def test_a_job_overrides_the_defaults_and_paths_count_from_the_job_file(read, tmp_path):
    first, second = read("""
        [defaults]
        output = "out/{name}.nc"
        speed-unit = "mph"
        dx = "50m"
        [[job]]
        name = "a"
        input = "*.csv*"
        speed_unit = "km/h"
        route = "road.geojson"
        start = 2026-03-02T06:00:00
        [[job]]
        input = "odd [1].txt"
    """)
    assert first.inputs == (str(tmp_path / "mon.csv"), str(tmp_path / "tue.csv.gz"))
    assert first.outputs == (str(tmp_path / "out" / "a.nc"),)
    assert first.options == {
        "speed_unit": "km/h",
        "dx": "50m",
        "route": str(tmp_path / "road.geojson"),
        "start": "2026-03-02T06:00:00",
    }
    assert (second.name, second.inputs) == ("job2", (str(tmp_path / "odd [1].txt"),))
    assert second.options["speed_unit"] == "mph"


def test_each_gives_a_job_for_every_combination(read):
    jobs = read("""
        [[job]]
        name = "i5"
        each.day = "*.csv*"
        each.lane = [1, 2]
        input = "{day}"
        lane = "{lane}"
        output = "{day.stem}/{name}.nc"
    """)
    assert [job.name for job in jobs] == ["i5-mon-1", "i5-mon-2", "i5-tue-1", "i5-tue-2"]
    assert Path(jobs[3].outputs[0]).parts[-2:] == ("tue", "i5-tue-2.nc")
    assert (Path(jobs[3].inputs[0]).name, jobs[3].options) == ("tue.csv.gz", {"lane": "2"})


def test_a_missing_day_fails_alone(read):
    monday, friday = read(
        '[[job]]\nname = "{day}"\neach.day = ["mon", "fri"]\n'
        'input = "{day}.csv"\noutput = "{day}.nc"'
    )
    assert (monday.name, monday.mistake) == ("mon", "")
    assert "No file matches fri.csv" in friday.mistake


@pytest.mark.parametrize(
    ("job", "cause"),
    [
        ('output = "b.nc"', "needs an input"),
        ('input = "mon.csv"\noutput = 3', "needs an output"),
        ('input = "mon.csv"\noutput = "{dya}.nc"', "placeholder {dya}"),
        ('input = "mon.csv"\noutput = "b.nc"\neach = 3', "each must be a table"),
        ('input = "mon.csv"\noutput = "b.nc"\neach.x = []', "each.x must be a list"),
        ('input = "mon.csv"\noutput = "x/../a.nc"', "also an output of job1"),
        ('input = "tue.csv.gz"\noutput = "mon.csv"', "also an input of job1"),
        ('input = "*.csv*"\noutput = "tue.csv.gz"', "also an input of job2"),
        ('input = "mon.csv"\noutput = "b.nc"\nset = ["tau=20s"]', 'like tau = "20s"'),
    ],
)
def test_a_mistake_stays_with_its_job(read, job, cause):
    good, bad = read(f'[[job]]\ninput = "mon.csv"\noutput = "a.nc"\n[[job]]\n{job}')
    assert not good.mistake
    assert cause in bad.mistake


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "has no jobs"),
        ("[job]\ninput = 'a'", "double brackets"),
        ("[[jobs]]", "'jobs' at its top level"),
        ("version = 2\n[[job]]", "Upgrade wavefill"),
        ("defaults = 1\n[[job]]", "one table of defaults"),
        ("[[job]]\ndx = 50m", "not valid TOML.*line 2"),
        (b"\xff\xfe[", "not UTF-8"),
    ],
)
def test_a_bad_job_file_is_explained(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_job_whose_pattern_matches_nothing_keeps_its_name(read):
    (job,) = read('[[job]]\nname = "none"\neach.f = "south/*"\ninput = "{f}"\noutput = "a.nc"')
    assert job.name == "none" and "No file matches south/*" in job.mistake


@pytest.mark.parametrize(
    "job",
    [
        'each.f = "in/*"\ninput = "{f}"\noutput = "in/{f.stem}-field.csv"',
        'input = "in/*"\noutput = ["out.nc", "in/field.csv"]',
        'input = "in/*"\noutput = "in/field.npy"\nlane = "each"',
    ],
)
def test_a_pattern_skips_the_outputs_of_an_earlier_run(read, tmp_path, job):
    (tmp_path / "in").mkdir()
    table = probes(200, 400)
    table.assign(lane=table.vehicle.factorize()[0] % 2).to_csv(tmp_path / "in/a.csv", index=False)
    text = f'[[job]]\nmethod = "asm"\n{job}'
    (first,) = read(text)
    assert task.run(first, 1).status == "done"
    assert read(text) == [first] and receipts.is_current(first)
    if "lane" not in job:
        receipts.path_of(first).unlink()
        assert read(text) == [first]
        Path(first.outputs[-1]).write_text(table.to_csv())
        assert "also an input" in "".join(job.mistake for job in read(text))
