"""No output costs the user a file, and no finished output is lost."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import crosscheck
from crosscheck.disk.outputs import check_outputs
from crosscheck.disk.writing import replacing

posix_only = pytest.mark.skipif(os.name == "nt", reason="needs links, modes or signals of POSIX")

DESK = 'model = "queue"\narrivals = "exponential(mean=2)"\nservice = "constant(1)"\nclose_at = 20\n'
TWIN = "def desk(streams, record):\n    record(1)\n    return {'wait': 1}\n"
FILES = {
    "desk.toml": DESK,
    "desk": DESK,
    "logged.toml": 'model = "queue"\ntrace = "jobs.csv"\n',
    "jobs.csv": "arrival,service\n1,2\n3,1\n4,2\n",
    "calls.csv": "Arrival,Service (s)\r\n2026-03-02 09:00:00,2\r\n2026-03-02 09:10:00,3\r\n",
    "m.py": TWIN,
    "other.py": TWIN,
    "notes.txt": "Ring the ward on Monday.\n",
    "page.csv": "<!DOCTYPE html>\n<html></html>\n",
    "book.csv": "PK\x03\x04",
}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).write_bytes(text.encode())
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    return tmp_path


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("verify --report desk.toml", "it is a scenario"),
        ("verify mm1 --records desk", "it is a scenario"),
        ("verify mm1 --records x --report ./x", "one path"),
        ("run logged.toml --records jobs.csv", "read from that file"),
        ("run mm1 --records calls.csv", "it is a log"),
        ("run mm1 --records page.csv", "it is a web page"),
        ("run mm1 --records book.csv", "it is a workbook"),
        ("replay mm1 --report notes.txt", "another kind"),
        ("experiment m.py:desk --against other.py:desk --report other.py", "Python code"),
        ("experiment mm1 --out new --csv new/x --report new/x", "one path"),
        ("experiment logged.toml --csv jobs.csv", "read from that file"),
        ("optimize mmc --vary servers=4..5 --minimize time_in_queue --report desk", "a scenario"),
        ("fit calls.csv --out x --report x", "one path"),
        ("fit calls.csv --out jobs.csv", "it is a table"),
        ("validate desk.toml --log calls.csv --report logged.toml", "it is a scenario"),
    ],
)
def test_a_command_refuses_to_lose_a_file(arguments, message, cli, folder):
    before = contents(folder)
    done = cli(*arguments.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
    assert contents(folder) == before


@posix_only
@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_known_through_a_link(link, folder):
    link("jobs.csv", "link.csv")
    with pytest.raises(crosscheck.InputError, match="read from that file"):
        crosscheck.run("logged.toml", records="link.csv")


def test_python_calls_pass_the_same_gate(folder):
    with pytest.raises(crosscheck.InputError, match="one path"):
        crosscheck.verify("desk.toml", records="x", report="x")
    with pytest.raises(crosscheck.InputError, match="give the path of a file"):
        crosscheck.verify("desk.toml", report=True)
    result = crosscheck.experiment("logged.toml", replications=2, check=False)
    with pytest.raises(crosscheck.InputError, match="read from that file"):
        result.to_csv("jobs.csv")


@pytest.mark.parametrize("name", ["out", "out.txt", "out.parquet"])
@pytest.mark.parametrize(
    ("call", "output"), [("run", "records"), ("experiment", "csv"), ("replay", "report")]
)
def test_an_earlier_output_may_be_replaced_whatever_its_name(call, output, name, folder):
    getattr(crosscheck, call)("desk.toml", **{output: name})
    first = Path(name).read_bytes()
    getattr(crosscheck, call)("desk.toml", seed=2, **{output: name})
    assert Path(name).read_bytes() != first


def test_the_records_of_every_model_are_known_for_a_table(folder):
    for name in ("sis3", "ttr", "mm1"):
        crosscheck.run(name, records=name)
        check_outputs([], records=name)
        with pytest.raises(crosscheck.InputError, match="it is a table"):
            check_outputs([], report=name)


@posix_only
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_permissions_and_its_link(mode, folder):
    Path("jobs.csv").chmod(mode)
    os.symlink("jobs.csv", "link.csv")
    with replacing("link.csv") as file:
        assert os.fstat(file.fileno()).st_mode & 0o777 == mode
        file.write("new")
    assert Path("jobs.csv").read_text() == "new"
    assert Path("jobs.csv").stat().st_mode & 0o777 == mode


def test_results_survive_a_file_that_another_program_holds(folder, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    Path("jobs-2.csv").write_text("taken")
    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(crosscheck.InputError, match=r"(?s)jobs-3\.csv.*page-2\.html"):
        crosscheck.experiment("desk.toml", replications=2, csv="jobs.csv", report="page.html")
    assert Path("jobs.csv").read_text() == FILES["jobs.csv"]
    assert Path("jobs-3.csv").read_text().startswith("metric,")
    assert "</html>" in Path("page-2.html").read_text("utf-8")


def test_a_report_is_written_though_the_output_is_closed(cli, folder, monkeypatch):
    def refuse(*_):
        raise BrokenPipeError

    monkeypatch.setattr("crosscheck.cli.verify.warn_if_interpreted", refuse)
    monkeypatch.setattr("crosscheck.cli.verify.say", refuse)
    done = cli("verify", "desk.toml", "--no-theory", "--report", "page.html")
    assert done.returncode == 2
    assert "</html>" in Path("page.html").read_text("utf-8")


@posix_only
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_stopped_run_leaves_no_draft(name, tmp_path):
    code = "import crosscheck; crosscheck.run('mm1', close_at=1e11, records='out.csv')"
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as process:
        try:
            while not any(tmp_path.iterdir()) and process.poll() is None:
                time.sleep(0.02)
            process.send_signal(getattr(signal, name))
            assert process.wait(30) == -getattr(signal, name)
        finally:
            process.kill()
    if name == "SIGKILL":  # Only the next run can tidy up.
        crosscheck.run("mm1", close_at=5, records=tmp_path / "out.csv")
        (tmp_path / "out.csv").unlink()
    assert contents(tmp_path) == {}
