"""The folders in format_1/ were written by release 0.1.0, and must never be made again."""

import json
import os
import runpy
import shutil
import sys
from pathlib import Path
from unittest.mock import ANY

import pytest

import crosscheck
from crosscheck.studies.experiments import folder_format
from crosscheck.studies.experiments.functions import FunctionSubject

FORMAT_1 = Path(__file__).parent / "format_1"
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


def files(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.is_file()}


def copied(name, tmp_path):
    return shutil.copytree(FORMAT_1 / name, tmp_path / name, copy_function=shutil.copyfile)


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


@pytest.mark.parametrize("name", ["sweep", "batches", "function"])
def test_a_finished_folder_opens_whole(name, tmp_path):
    stored = json.loads((FORMAT_1 / name / "result.json").read_text())["points"]
    folder = copied(name, tmp_path)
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


@pytest.mark.parametrize(
    ("name", "scenario", "keys"),
    [
        ("half_of_classes", CLASSES, {"vary": {"servers": [1, 2]}, "replications": 6}),
        ("half_of_batches", "mmc", BATCHES),
        ("batches", "mmc", BATCHES),
    ],
)
def test_a_scenario_goes_on_with_no_old_number(name, scenario, keys, tmp_path, rows_run):
    folder = copied(name, tmp_path)
    resumed = crosscheck.experiment(scenario, out=folder, **keys)
    assert "saved with crosscheck 0.1.0" in resumed.note
    assert files(folder / "earlier-1") == files(FORMAT_1 / name)
    rows_run.clear()
    assert crosscheck.experiment(scenario, out=folder, **keys).note == ""
    assert rows_run == []
    assert crosscheck.load_experiment(folder) == resumed == crosscheck.experiment(scenario, **keys)


@as_written
@pytest.mark.parametrize(("name", "missing"), [("half_of_a_function", 6), ("function", 0)])
def test_a_function_keeps_work_that_still_holds(name, missing, desk, tmp_path, monkeypatch):
    folder, counts, simulate = copied(name, tmp_path), [], FunctionSubject.simulate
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
    folder, function = copied("half_of_a_function", tmp_path), desk(DESK, speed, edited)
    resumed = crosscheck.experiment(function, out=folder, **OF_DESK)
    assert resumed == crosscheck.experiment(function, **OF_DESK)
    assert files(folder / "earlier-1") == files(FORMAT_1 / "half_of_a_function")


def test_another_function_is_still_refused(desk, tmp_path):
    folder = copied("function", tmp_path)
    with pytest.raises(crosscheck.InputError, match="the function has changed"):
        crosscheck.experiment(desk(DESK.replace("max", "min")), out=folder, **OF_DESK)
    assert files(folder) == files(FORMAT_1 / "function")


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
