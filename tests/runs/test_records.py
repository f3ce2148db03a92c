"""Every way of getting records gives those that a function is given, one by one."""

import csv
import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import crosscheck
from crosscheck.runs import record_files
from crosscheck.scenarios.loading import load_model
from events.records import BLOCK_ROWS

QUEUE = {"model": "queue", "arrivals": "exponential(mean=1)", "service": "exponential(mean=1)"}
ODD_NAMES = ("=1+1", 'a,"b"', "é")
SCENARIOS = {
    "several blocks": ("msq", {"close_after": 2 * BLOCK_ROWS + 1, "close_at": None}),
    "blanks": (QUEUE, {"capacity": 3, "patience": "constant(1)", "stop_at": 200}),
    "preemption": ("priority", {"preemption": "resume", "close_at": 300}),
    "ticks": (QUEUE, {"arrivals": "constant(0.1)", "service": "constant(0.3)", "stop_at": 3}),
    "exponents": (QUEUE, {"service": "lognormal(mean=1e-4, sd=1e-3)", "close_after": 200}),
    "no records": (QUEUE, {"arrivals": "constant(5)", "stop_at": 1}),
    "inventory": ("sis3", {"stop_at": 5}),
    "timeshare": ("ttr", {"stop_at": 20}),
    "activities": ("san", {"projects": 20}),
}


def one_by_one(scenario, keys):
    rows = []
    crosscheck.run(scenario, records=rows.append, **keys)
    return rows


def as_csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


@pytest.mark.parametrize("name", SCENARIOS)
def test_files_and_frames_hold_the_same_records(name, tmp_path, monkeypatch):
    monkeypatch.setattr(record_files, "BLOCKS_IN_GROUP", 2)
    scenario, keys = SCENARIOS[name]
    rows = one_by_one(scenario, keys)
    assert bool(rows) == (name != "no records")
    for file in ("r.csv", "r.parquet"):
        crosscheck.run(scenario, records=tmp_path / file, **keys)
    frame = crosscheck.run(scenario, records=True, **keys).records

    expected = as_csv([list(frame), *(row.values() for row in rows)])
    assert (tmp_path / "r.csv").read_bytes() == expected
    table = pq.read_table(tmp_path / "r.parquet")
    assert repr(table.to_pylist()) == repr(rows)
    assert table.schema.metadata[b"crosscheck.format"] == b"1"
    pd.testing.assert_frame_equal(frame, table.to_pandas(), check_categorical=False)


@pytest.mark.parametrize("name", ["ticks", "activities"])
def test_the_process_twin_and_verify_write_the_same_lines(name, tmp_path):
    scenario, keys = SCENARIOS[name]
    crosscheck.run(scenario, records=tmp_path / "a", **keys)
    crosscheck.run(scenario, records=tmp_path / "b", twin="processes", **keys)
    crosscheck.verify(scenario, records=tmp_path / "c", theory=False, **keys)
    first, *others = (sorted((tmp_path / file).read_text().splitlines()) for file in "abc")
    assert others == [first, first]


def test_floats_are_written_as_python_writes_them():
    rng = np.random.default_rng(1)
    edges = [0.0, -0.0, 1e-4, 1e16, np.inf, -np.inf, 5e-324, 1e15, 123456789012.5]
    spread = rng.normal(size=20_000) * 10.0 ** rng.integers(-9, 20, 20_000)
    values = np.concatenate([edges, np.nextafter(edges, 1), spread])
    lines = record_files.CsvEncoder(load_model("ssq3", {})).encode({"work": values})
    assert bytes(lines) == as_csv([value] for value in values.tolist())


def test_names_stay_text_in_csv():
    assert [record_files.csv_cell(name) for name in ODD_NAMES] == ["'=1+1,", '"a,""b""",', "é,"]


def test_a_frame_is_no_part_of_the_json():
    run = crosscheck.run("ssq3", records=True)
    assert run == crosscheck.run("ssq3", records=False)
    assert "records" not in run.to_dict()


def test_verify_has_no_frame():
    with pytest.raises(crosscheck.InputError, match="records: found True"):
        crosscheck.verify("ssq3", records=True)


def test_a_run_that_halts_leaves_no_file(tmp_path):
    with pytest.raises(crosscheck.Halted):
        crosscheck.run(QUEUE, service="sequence(1)", stop_at=99, records=tmp_path / "r.parquet")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("command", [["run"], ["verify", "--no-theory"]])
def test_a_dash_is_standard_output(command, cli, tmp_path):
    words = [*command, "ssq3", "--set", "close_after=3", "--records", "-"]
    done = cli(*words)
    assert [line.split(",")[0] for line in done.stdout.splitlines()] == ["job", "1", "2", "3"]
    assert "ssq3" in done.stderr
    assert list(tmp_path.iterdir()) == []
    assert "both need standard output" in cli(*words, "--json").stderr


def test_writing_files_loads_no_pandas(tmp_path):
    code = "import crosscheck, sys\n"
    code += "for name in 'r.csv', 'r.parquet': crosscheck.run('ssq3', records=name)\n"
    code += "assert 'pandas' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
