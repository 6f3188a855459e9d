"""The app is for one user, and for the files that they dropped."""

import io
import os
import signal
import zipfile
from urllib.parse import quote

import psutil
import pytest

from tests.waves import gone, probes, wait_for
from tests.web.servers import started
from wavefill import cli

PROBES = probes(300).rename(columns={"speed": "speed_mps"}).to_csv(index=False).encode()
#: A solve that would go on for minutes.
LONG = {"method": "sth-lrtc", "dx": "1m", "dt": "1s"}


def files(app):
    return {path for path in app.temporary.rglob("*") if path.is_file()}


def test_it_listens_on_loopback_alone_and_keeps_a_private_folder(app):
    assert app.ask("GET", "")[0] == 200
    assert {found.laddr.ip for found in app.process.net_connections()} == {"127.0.0.1"}
    (folder,) = app.temporary.iterdir()
    assert os.name != "posix" or folder.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("path", ["/", "/about", "/app.js", "/" + "0" * 48 + "/about", "/%C3%A9/"])
def test_nothing_is_given_without_the_secret(app, path):
    status, body = app.ask("GET", path)
    assert status == 403 and app.path("").strip("/").encode() not in body


def test_another_host_or_origin_is_refused_even_with_the_secret(app):
    own = f"127.0.0.1:{app.port}"
    assert app.ask("POST", "drops", Origin=f"http://{own}")[0] == 200
    assert app.ask("GET", "about", Host=f"localhost:{app.port}")[0] == 200
    for host in (f"example.test:{app.port}", "127.0.0.1", f"{own}.example.test"):
        assert app.ask("GET", "about", Host=host)[0] == 403
    for origin in ("http://example.test", "null", f"http://127.0.0.1:{app.port + 1}"):
        assert app.ask("POST", "drops", Origin=origin)[0] == 403


def test_the_page_cannot_be_framed_and_tells_nobody_its_address(app):
    with app.connect() as connection:
        connection.request("GET", app.path(""))
        headers = connection.getresponse().headers
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]
    assert headers["Referrer-Policy"] == "same-origin"


def test_only_results_are_served(app):
    drop = app.drop({"probes.csv": PROBES})
    assert app.run(drop, "inspect")["files"] == ["records.png"]
    assert app.ask("GET", f"{drop}/results/records.png")[1].startswith(b"\x89PNG")
    for path in ("results/probes.csv", "results/..%2Finputs%2Fprobes.csv", "files/probes.csv"):
        assert app.ask("GET", f"{drop}/{path}")[0] in (404, 405)
    for path in ("../routes.py", "..%2Froutes.py", "%2e%2e/routes.py"):
        assert app.ask("GET", path)[0] == 404


@pytest.mark.parametrize("keyword", ["stations", "route", "landmarks", "history"])
def test_an_option_can_name_only_a_dropped_file(app, tmp_path, keyword):
    (tmp_path / "mine.csv").write_bytes(PROBES)
    drop = app.drop({"probes.csv": PROBES})
    for name in (str(tmp_path / "mine.csv"), "../inputs/probes.csv", "*.csv", "~"):
        status, body = app.start(drop, "inspect", **{keyword: name})
        assert status == 400 and b"a file that you dropped" in body


@pytest.mark.parametrize(
    "name", ["../x.csv", "a/../../x.csv", "/x.csv", "..\\x.csv", "C:x.csv", ""]
)
def test_a_name_cannot_leave_the_folder(app, name):
    drop, before = app.drop({}), files(app)
    assert app.ask("PUT", f"{drop}/files/{quote(name, safe='')}", b"x")[0] == 400
    assert files(app) == before


def test_an_archive_is_never_unpacked_and_an_upload_never_imported(app, tmp_path):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("../../left.csv", PROBES)
        archive.writestr(str(tmp_path / "left.csv"), PROBES)
    module = f"open({str(tmp_path / 'imported')!r}, 'w')".encode()
    drop = app.drop({"a.zip": packed.getvalue(), "pandas.py": module})
    assert app.run(drop, "inspect")["status"] == "done"
    assert not list(tmp_path.iterdir()) and not list(app.temporary.rglob("left.csv"))


def test_an_upload_past_the_limit_is_refused_before_it_is_sent(app):
    drop, before = app.drop({}), files(app)
    with app.connect() as connection:
        connection.putrequest("PUT", app.path(f"{drop}/files/big.csv"))
        connection.putheader("Content-Length", 20_000_001)
        connection.endheaders()
        response = connection.getresponse()
        assert response.status == 413 and b"20 MB" in response.read()
    assert files(app) == before


def test_the_limit_counts_a_whole_drop_and_bodies_that_state_no_length(app):
    drop = app.drop({"first.csv": bytes(19_999_000)})
    before = files(app)
    assert app.ask("PUT", f"{drop}/files/second.csv", iter([bytes(900), bytes(900)]))[0] == 413
    assert files(app) == before
    assert app.ask("PUT", f"{drop}/files/second.csv", bytes(900))[0] == 200
    assert app.ask("DELETE", drop)[0] == 200
    assert not list(app.temporary.rglob("first.csv"))


@pytest.mark.parametrize(
    "body", [b"", b"[]", b'{"task": "sh"}', b'{"task": "study", "options": 1}']
)
def test_a_wrong_order_is_refused(app, body):
    assert app.ask("POST", f"{app.drop({})}/job", body)[0] == 400


def solving(app):
    drop = app.drop({"probes.csv": PROBES})
    app.start(drop, "estimate", **LONG)
    app.wait(drop, lambda state: state["stage"] not in ("Starting", "Reading"))
    (job,) = app.process.children()
    return drop, job


def test_cancelled_and_killed_jobs_end_and_leave_the_server_working(app):
    drop, job = solving(app)
    app.ask("DELETE", f"{drop}/job")
    assert app.state(drop)["status"] == "cancelled" and gone(job)
    drop, job = solving(app)
    job.kill()
    assert "lack of memory" in app.wait(drop)["problem"]
    assert "Unknown method" in app.run(drop, "estimate", method="magic")["problem"]
    assert "field.nc" in app.run(drop, "estimate", method="asm")["files"]


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_stopping_the_app_ends_its_job_and_removes_its_files(tmp_path, name):
    with started(tmp_path) as app:
        _, job = solving(app)
        app.process.send_signal(getattr(signal, name))
        status = psutil.Popen.wait(app.process, 60)
    wait_for(lambda: gone(job))
    if name != "SIGKILL":
        assert status == 0 and not list(tmp_path.iterdir())


def test_a_port_that_is_taken_names_the_remedy(app, capsys):
    assert cli.run(["app", "--port", str(app.port), "--no-browser"]) == 2
    assert "--port 0" in capsys.readouterr().err
