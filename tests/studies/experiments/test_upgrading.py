"""Releases 0.1.0, 0.2.0 and 0.3.0 wrote format_1/, 2/ and 3/, which must never be made again."""

import base64
import json
import os
import runpy
import shutil
import sys
import zlib
from pathlib import Path
from unittest.mock import ANY

import pytest

import crosscheck
from crosscheck.studies.experiments import folder_format
from crosscheck.studies.experiments.functions import FunctionSubject

FORMAT_1 = Path(__file__).parent / "format_1"
FORMAT_2 = Path(__file__).parent / "format_2"
FORMAT_3 = Path(__file__).parent / "format_3"
WRITTEN_BY = {FORMAT_1: "0.1.0", FORMAT_2: "0.2.0"}
CLASSES = {
    "model": "queue",
    "service": "exponential(mean=1)",
    "discipline": "priority",
    "stop_at": 8,
    "classes": {
        "a": {"priority": 1, "arrivals": "exponential(mean=1)"},
        "b": {"priority": 2, "arrivals": "exponential(mean=1)"},
    },
}
BATCHES = {"vary": {"servers": [4, 5]}, "batches": 3, "close_at": 10}
DESK = """
def desk(streams, record, jobs):
    import rates

    now = free = 0.0
    for job in range(1, jobs + 1):
        now += streams["arrivals"].draw()
        start = max(now, free)
        free = start + streams["service"].draw() / rates.SPEED
        record(job=job, arrival=now, start=start, departure=free)
    return {"closing_time": free}
"""
INPUTS = {"arrivals": "exponential(mean=2)", "service": "exponential(mean=1)"}
OF_DESK = {"inputs": INPUTS, "vary": {"jobs": [5, 8]}, "replications": 8, "workers": 1}
as_written = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="digests are of bytecode")
each_format = pytest.mark.parametrize("old", WRITTEN_BY, ids=lambda folder: folder.name)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}


def decompressed(line):
    """Return a journal line's fields. Another build of zlib may compress its arrays otherwise."""
    entry = json.loads(line[9:])
    for array in entry.keys() & {"rows", "buckets", "jobs", "weights"}:
        entry[array] = zlib.decompress(base64.b64decode(entry[array]))
    return list(entry.items())


def copied(folder, tmp_path):
    return shutil.copytree(folder, tmp_path / folder.name, copy_function=shutil.copyfile)


@pytest.fixture
def desk(tmp_path, monkeypatch):
    def make(source=DESK, speed="1.25", edited=0):
        (tmp_path / "desk.py").write_text(source)
        (tmp_path / "rates.py").write_text(f"SPEED = {speed}\n")
        os.utime(tmp_path / "rates.py", (edited, edited))
        sys.modules.pop("rates", None)
        return runpy.run_path(str(tmp_path / "desk.py"))["desk"]

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield make
    sys.modules.pop("rates", None)


@pytest.mark.parametrize(
    "old",
    sorted(path.parent for path in Path(__file__).parent.glob("format_*/*/result.json")),
    ids=lambda folder: f"{folder.parent.name}/{folder.name}",
)
def test_a_finished_folder_opens_whole(old, tmp_path):
    stored = json.loads((old / "result.json").read_text())["points"]
    folder = copied(old, tmp_path)
    whole = crosscheck.load_experiment(folder)
    (folder / "result.json").unlink()
    for found in (whole, crosscheck.load_experiment(folder)):
        for point, entry in zip(found.points, stored, strict=True):
            assert point.metrics.keys() == entry["metrics"].keys()
            for metric, estimate in entry["metrics"].items():
                assert point.metrics[metric].to_dict() == estimate | {"exact": ANY}
            for time, histogram in entry["histograms"].items():
                assert point.histograms[time].counts.tolist() == histogram["counts"]


def test_a_half_finished_folder_opens_with_its_classes():
    first = crosscheck.load_experiment(FORMAT_1 / "half_of_classes").points[0]
    now = crosscheck.experiment(CLASSES, replications=6).points[0]
    for name in ("time_in_system", "time_in_system.p90", "class.b.time_in_queue.p50"):
        assert first.metrics[name] == now.metrics[name]
    assert first.metrics["probability_of_wait"].mean < now.metrics["probability_of_wait"].mean


def test_a_half_finished_folder_of_format_2_opens_with_its_groups():
    found = crosscheck.load_experiment(FORMAT_2 / "half_of_classes")
    assert not found.finished
    assert [point.replications for point in found.points] == [6, 2]
    first, now = found.points[0], crosscheck.experiment(CLASSES, replications=6).points[0]
    assert first.histograms == now.histograms
    for name in ("time_in_system", "time_in_system.p90", "class.b.time_in_queue.p50"):
        assert first.metrics[name] == now.metrics[name]


@pytest.mark.parametrize("name", ["sweep", "batches"])
def test_what_is_written_is_still_format_3(name, tmp_path):
    folder_format.write_result(tmp_path, crosscheck.load_experiment(FORMAT_3 / name))
    assert (tmp_path / "result.json").read_text() == (FORMAT_3 / name / "result.json").read_text()
    for line in (FORMAT_3 / name / "chunks.log").read_bytes().splitlines(True):
        stored = folder_format.read_line(line)
        line_now = folder_format.make_line(stored["point"], folder_format.decode_chunk(stored))
        assert decompressed(line_now) == decompressed(line)


@each_format
@pytest.mark.parametrize(
    ("name", "scenario", "keys"),
    [
        ("half_of_classes", CLASSES, {"vary": {"servers": [1, 2]}, "replications": 6}),
        ("half_of_batches", "mmc", BATCHES),
        ("batches", "mmc", BATCHES),
    ],
)
def test_a_scenario_goes_on_with_no_old_number(old, name, scenario, keys, tmp_path, rows_run):
    folder = copied(old / name, tmp_path)
    resumed = crosscheck.experiment(scenario, out=folder, **keys)
    assert f"saved with crosscheck {WRITTEN_BY[old]}" in resumed.note
    assert files(folder / "earlier-1") == files(old / name)
    rows_run.clear()
    assert crosscheck.experiment(scenario, out=folder, **keys).note == ""
    assert rows_run == []
    assert crosscheck.load_experiment(folder) == resumed == crosscheck.experiment(scenario, **keys)


@as_written
@each_format
@pytest.mark.parametrize(("name", "missing"), [("half_of_a_function", 6), ("function", 0)])
def test_a_function_keeps_work_that_still_holds(old, name, missing, desk, tmp_path, monkeypatch):
    folder, counts, simulate = copied(old / name, tmp_path), [], FunctionSubject.simulate
    unbroken = crosscheck.experiment(desk(), **OF_DESK)
    monkeypatch.setattr(
        FunctionSubject, "simulate", lambda *given: counts.append(given[2]) or simulate(*given)
    )
    assert crosscheck.experiment(desk(), out=folder, **OF_DESK) == unbroken
    assert sum(counts) == missing + 4  # the first and last at each point are tried again
    assert not (folder / "earlier-1").exists()
    with pytest.raises(crosscheck.InputError, match=r"rates\.py has changed"):
        crosscheck.experiment(desk(speed="2"), out=folder, **OF_DESK)


@as_written
@pytest.mark.parametrize(("speed", "edited"), [("2", 0), ("1.25", 4e9)])
def test_a_function_whose_module_may_have_changed_is_run_again(speed, edited, desk, tmp_path):
    folder, function = copied(FORMAT_1 / "half_of_a_function", tmp_path), desk(DESK, speed, edited)
    resumed = crosscheck.experiment(function, out=folder, **OF_DESK)
    assert resumed == crosscheck.experiment(function, **OF_DESK)
    assert files(folder / "earlier-1") == files(FORMAT_1 / "half_of_a_function")


def test_format_2_refuses_a_function_whose_module_has_changed(desk, tmp_path):
    folder = copied(FORMAT_2 / "half_of_a_function", tmp_path)
    with pytest.raises(crosscheck.InputError, match=r"rates\.py has changed"):
        crosscheck.experiment(desk(speed="2"), out=folder, **OF_DESK)
    assert files(folder) == files(FORMAT_2 / "half_of_a_function")


@pytest.mark.parametrize(("old", "changed"), [(FORMAT_1, "the function"), (FORMAT_2, "desk.py")])
def test_another_function_is_still_refused(old, changed, desk, tmp_path):
    folder = copied(old / "function", tmp_path)
    with pytest.raises(crosscheck.InputError, match=f"{changed} has changed"):
        crosscheck.experiment(desk(DESK.replace("max", "min")), out=folder, **OF_DESK)
    assert files(folder) == files(old / "function")


@pytest.mark.parametrize("shift", [0, 1e-12])
def test_under_another_numpy_work_is_kept_if_it_repeats(shift, queue, tmp_path, rows_run):
    unbroken = crosscheck.experiment(queue, out=tmp_path)
    manifest = folder_format.read_json(tmp_path / folder_format.MANIFEST)
    manifest["versions"]["numpy"] = "1.0"
    folder_format.write_json(tmp_path / folder_format.MANIFEST, manifest)
    journal = tmp_path / folder_format.JOURNAL
    chunks = [
        folder_format.decode_chunk(folder_format.read_line(line))
        for line in journal.read_bytes().splitlines(True)
    ]
    for chunk in chunks:
        chunk.rows = chunk.rows + shift
    journal.write_bytes(b"".join(folder_format.make_line(0, chunk) for chunk in chunks))
    rows_run.clear()
    assert crosscheck.experiment(queue, out=tmp_path) == unbroken
    assert sum(rows_run) == (12 if shift else 2)
