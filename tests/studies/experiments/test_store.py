import json
import os

import pytest

import crosscheck

SWEEP = {"vary": {"servers": [2, 3]}, "replications": 12, "workers": 1}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".lock"}


def interrupted(scenario, after, **keys):
    calls = []

    def progress(task, share):
        calls.extend([task] * (task == "running"))
        if len(calls) == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        crosscheck.experiment(scenario, progress=progress, **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"replications": None, "precision": "15%", "warmup": "auto"},
        {"replications": 1, "batches": 4},
    ],
)
def test_a_broken_run_resumes_to_the_same_result(queue, tmp_path, rows_run, keys):
    keys = SWEEP | keys
    unbroken = crosscheck.experiment(queue, **keys)
    whole = sum(rows_run)
    rows_run.clear()
    interrupted(queue, 8, out=tmp_path, **keys)
    assert 0 < len(contents(tmp_path)["chunks.log"].splitlines()) <= 8
    assert not crosscheck.load_experiment(tmp_path).finished
    assert crosscheck.experiment(queue, out=tmp_path, **keys) == unbroken
    assert crosscheck.experiment(queue, out=tmp_path, **keys) == unbroken
    assert sum(rows_run) == whole + (4 if "batches" in keys else 0)  # one run was cut midway
    assert crosscheck.load_experiment(tmp_path) == unbroken


def test_an_unfinished_folder_gives_the_estimates_so_far(queue, tmp_path, rows_run):
    interrupted(queue, 6, out=tmp_path, **SWEEP)
    found = crosscheck.load_experiment(tmp_path)
    assert [point.replications for point in found.points] == [12, 6]
    six = crosscheck.experiment(queue, **SWEEP | {"replications": 6}).points[1]
    assert (
        found.points[1].differences["time_in_queue"].high == six.differences["time_in_queue"].high
    )
    assert "not finished" in found.warnings[0]


@pytest.mark.parametrize(
    ("damage", "lost"),
    [
        (lambda log: log[:-1], 3),
        (lambda log: log[:-200], 3),
        (lambda log: log + b"\0" * 500, 0),
        (lambda log: log[:300] + b"!" + log[301:], 3),
        (lambda log: b"".join(reversed(log.splitlines(keepends=True))), 0),
        (lambda log: log + log, 0),
        (lambda log: b"", 24),
    ],
)
def test_only_what_was_damaged_is_run_again(queue, tmp_path, rows_run, damage, lost):
    unbroken = crosscheck.experiment(queue, out=tmp_path, **SWEEP)
    journal = tmp_path / "chunks.log"
    journal.write_bytes(damage(journal.read_bytes()))
    for _ in range(2):
        assert crosscheck.experiment(queue, out=tmp_path, **SWEEP) == unbroken
    assert sum(rows_run) == 24 + lost


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 1}, "seed is 123456789 there and 1 here"),
        ({"close_after": 61}, "close_after is 60 there"),
        ({"discipline": "sjf"}, "discipline"),
        ({"replications": 13}, "replications"),
        ({"vary": {"servers": [2, 4]}}, "servers"),
        ({"warmup": "auto"}, "warmup"),
        ({"percentiles": []}, "percentiles"),
    ],
)
def test_a_different_experiment_is_refused(queue, tmp_path, change, message):
    crosscheck.experiment(queue, out=tmp_path, **SWEEP)
    before = contents(tmp_path)
    with pytest.raises(crosscheck.InputError, match=f"different experiment .*{message}"):
        crosscheck.experiment(queue, out=tmp_path, **SWEEP | change)
    assert contents(tmp_path) == before


def test_a_change_late_in_a_long_value_is_named(queue, tmp_path):
    old, new = (queue | {"service": f"sequence({'1, ' * 99}{last})"} for last in (1, 2))
    crosscheck.experiment(old, out=tmp_path, **SWEEP)
    with pytest.raises(crosscheck.InputError, match="service has changed"):
        crosscheck.experiment(new, out=tmp_path, **SWEEP)


def test_another_view_of_the_same_runs_is_not_refused(queue, tmp_path, rows_run):
    view = {
        "baseline": {"servers": 3},
        "confidence": 0.9,
        "percentiles": [80],
        "metrics": "arrivals",
    }
    crosscheck.experiment(queue, out=tmp_path, **SWEEP)
    found = crosscheck.experiment(queue, out=tmp_path, **SWEEP, **view)
    assert sum(rows_run) == 24
    assert found == crosscheck.experiment(queue, **SWEEP, **view)


def test_a_changed_trace_is_a_different_experiment(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("arrival,service\n0,3\n1,3\n")
    scenario = {"model": "queue", "trace": str(log)}
    crosscheck.experiment(scenario, out=tmp_path / "out")
    log.write_text("arrival,service\n0,4\n1,3\n")
    with pytest.raises(crosscheck.InputError, match=r"log\.csv has changed"):
        crosscheck.experiment(scenario, out=tmp_path / "out")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("notes.txt", "mine", "no experiment"),
        ("chunks.log", "mine", "no experiment"),
        ("experiment.json", '{"mine": 1}', "not written by crosscheck"),
        ("experiment.json", '{"crosscheck_format": 4}', "upgrade crosscheck"),
    ],
)
def test_a_foreign_folder_is_left_alone(queue, tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(crosscheck.InputError, match=message):
        crosscheck.experiment(queue, out=tmp_path)
    with pytest.raises(crosscheck.InputError, match=message):
        crosscheck.load_experiment(tmp_path)
    with pytest.raises(crosscheck.InputError, match="is a file"):
        crosscheck.experiment(queue, out=tmp_path / name)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, text)]


def test_two_runs_cannot_share_a_folder(queue, tmp_path):
    refusals = []

    def second_run(task, share):
        if task != "running":
            return
        with pytest.raises(crosscheck.InputError, match="another run is using it"):
            crosscheck.experiment(queue, out=tmp_path)
        refusals.append(task)

    found = crosscheck.experiment(queue, out=tmp_path, progress=second_run)
    assert refusals
    assert found == crosscheck.experiment(queue)


def test_a_run_that_saved_nothing_leaves_the_folder_free(queue, tmp_path):
    out = tmp_path / "new"
    with pytest.raises(crosscheck.Halted):
        crosscheck.experiment(queue, job_limit=2, out=out)
    crosscheck.experiment(queue, out=out, csv=out / "table.csv")
    manifest = json.loads((out / "experiment.json").read_text())
    assert manifest["versions"]["crosscheck"] == crosscheck.__version__
    assert manifest["identity"]["keys"] == queue | {"seed": 123456789, "generator": "pcg64"}
    assert (out / "table.csv").exists()


@pytest.mark.skipif(os.name != "posix", reason="folders cannot be synced")
def test_each_rename_is_followed_by_a_sync_of_the_folder(queue, tmp_path, monkeypatch):
    steps, rename = [], os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: [steps.append("rename"), rename(*paths)])
    monkeypatch.setattr(os, "fsync", lambda file: steps.append(os.fstat(file).st_ino))
    crosscheck.experiment(queue, out=tmp_path)
    after = [steps[index + 1] for index, step in enumerate(steps) if step == "rename"]
    assert after == [tmp_path.stat().st_ino] * 2
