import contextlib
import json
import os
import random
import signal
import socket
import subprocess
import sys
import threading
import time

import psutil
import pytest
from scipy import stats

import crosscheck
from crosscheck.runs.running import COMPILED
from crosscheck.studies.experiments import backends, cluster, scheduling

PRECISE = {"vary": {"servers": [3, 2, 4]}, "precision": "10%"}
ON_THIS_MACHINE = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "worker_dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}
posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_the_order_and_size_of_chunks_change_nothing(queue, monkeypatch):
    expected = crosscheck.experiment(queue, workers=1, **PRECISE)
    assert len({point.replications for point in expected.points}) > 1
    chance = random.Random(1)

    def shuffled(self, tasks, perform_locally):
        outcomes = list(map(perform_locally, tasks))
        return iter(chance.sample(outcomes, len(outcomes)))

    monkeypatch.setattr(backends.Backend, "perform", shuffled)
    monkeypatch.setattr(scheduling.Schedule, "chunk_size", lambda *_: (chance.randint(1, 5), 1))
    monkeypatch.setattr(scheduling, "ROWS_PER_ROUND", 7)
    assert crosscheck.experiment(queue, workers=1, **PRECISE) == expected


def test_workers_change_nothing(queue):
    alone = crosscheck.experiment(queue, workers=1, **PRECISE)
    assert crosscheck.experiment(queue, workers=2, **PRECISE) == alone


def test_workers_are_used_by_default_only_for_large_work(monkeypatch):
    def where(streams, record, pause):
        time.sleep(pause)
        return {"elsewhere": float(os.getpid() != here)}

    here = os.getpid()
    monkeypatch.setattr("joblib.cpu_count", lambda: 2)
    small = crosscheck.experiment(where, pause=0)
    assert small.points[0].metrics["elsewhere"].mean == 0
    monkeypatch.setattr(backends, "SECONDS_WORTH_WORKERS", 0.3)
    large = crosscheck.experiment(where, pause=0.2, replications=4)
    assert large.points[0].metrics["elsewhere"].mean == 0.75


def test_a_function_that_cannot_be_sent():
    lock = threading.Lock()
    with pytest.raises(crosscheck.InputError, match="workers=1"):
        crosscheck.experiment(lambda streams, record: {"x": lock.locked()}, workers=2)


def test_an_error_in_a_worker_comes_back(queue):
    with pytest.raises(crosscheck.Halted, match="at job_limit=2"):
        crosscheck.experiment(queue, vary={"job_limit": [99, 2]}, check=False, workers=2)


@contextlib.contextmanager
def started(folder, *arguments):
    """Start the command in a process group of its own, as a terminal does."""
    command = [sys.executable, "-m", "crosscheck", "experiment", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)


def is_gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@posix
def test_ctrl_c_and_kill_9_lose_nothing_and_leave_no_workers(tmp_path, cli, ctrl_c):
    keys = {"replications": 40, "close_at": 50_000 if COMPILED else 600}
    arguments = ["mmc", "--replications", 40, "--set", f"close_at={keys['close_at']}"]
    arguments += ["--no-check", "--out", "saved", "--json"]
    journal = tmp_path / "saved" / "chunks.log"

    def saved():
        return journal.read_bytes().count(b"\n") if journal.exists() else 0

    for kill, number, status in ((os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGKILL, -9)):
        before = saved()
        with started(tmp_path, *arguments, "--workers", 2) as process:
            wait_until(lambda before=before: saved() > before)
            children = psutil.Process(process.pid).children(recursive=True)
            kill(process.pid, number)
            _, errors = process.communicate(timeout=60)
            wait_until(lambda children=children: all(map(is_gone, children)))
        assert len(children) >= 2
        assert process.returncode == status
        assert "Traceback" not in errors
    assert 0 < crosscheck.load_experiment(tmp_path / "saved").points[0].replications < 40
    resumed = json.loads(cli("experiment", *arguments, "--workers", 1).stdout)
    assert resumed == crosscheck.experiment("mmc", check=False, workers=1, **keys).to_dict()


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **ON_THIS_MACHINE) as local,
        distributed.Client(local, set_as_default=False) as connected,
    ):
        yield connected


def test_dask_changes_nothing(queue, client):
    alone = crosscheck.experiment(queue, workers=1, **PRECISE)
    found = crosscheck.experiment(queue, scheduler=client.scheduler.address, **PRECISE)
    assert found == alone
    assert not found.note


def test_dask_workers_need_none_of_the_files(client, tmp_path, monkeypatch):
    log = tmp_path / "log.csv"
    log.write_text("arrival,service\n0,3\n1,3\n2,3\n")
    found = crosscheck.experiment(
        {"model": "queue", "trace": str(log)},
        scheduler=client,
        progress=lambda task, share: log.unlink(missing_ok=True),
    )
    assert found.points[0].metrics["time_in_queue"].mean == 2

    (tmp_path / "only_here.py").write_text("def twin(streams, record):\n    return {'x': 7}\n")
    monkeypatch.syspath_prepend(tmp_path)
    twin = __import__("only_here").twin
    assert crosscheck.experiment(twin, scheduler=client).points[0].metrics["x"].mean == 7


@posix
def test_a_dask_worker_killed_midway_changes_nothing(client, tmp_path):
    here, mark = os.getpid(), tmp_path / "killed"
    inputs = {"u": "uniform(0, 1)"}
    draws = []
    crosscheck.experiment(
        lambda s, r: draws.append(s["u"].draw()) or {"x": 0}, inputs=inputs, replications=21
    )

    def twin(streams, record):
        value = streams["u"].draw()
        if value == draws[20] and os.getpid() != here and not mark.exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return {"x": value}

    found = crosscheck.experiment(twin, inputs=inputs, replications=40, scheduler=client)
    assert mark.exists()
    assert found == crosscheck.experiment(twin, inputs=inputs, replications=40, workers=1)
    assert client.status == "running"


def test_dask_workers_of_another_release_are_refused(queue, client, monkeypatch):
    monkeypatch.setattr(cluster, "VERSION", "99")
    with pytest.raises(crosscheck.InputError, match="needs des-crosscheck 99"):
        crosscheck.experiment(queue, scheduler=client)


def test_a_dask_worker_of_another_release_that_joins_later(queue, client, monkeypatch):
    monkeypatch.setattr(cluster.Cluster, "check_workers", lambda self: None)
    monkeypatch.setattr(cluster, "VERSION", "99")
    with pytest.raises(crosscheck.InputError, match="has joined needs des-crosscheck 99"):
        crosscheck.experiment(queue, scheduler=client)


def test_dask_is_given_up_once_its_last_worker_has_gone(queue, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "WORKER_TIMEOUT", 0.4)
    with (
        distributed.LocalCluster(
            n_workers=1, processes=False, protocol="tcp://", **ON_THIS_MACHINE
        ) as local,
        distributed.Client(local, set_as_default=False) as alone,
    ):

        def progress(task, share):
            if task == "running" and local.workers:
                local.scale(0)
                wait_until(lambda: not alone.nthreads())

        with pytest.raises(crosscheck.Halted, match="has had no workers"):
            crosscheck.experiment(queue, scheduler=alone, progress=progress, replications=5000)


def test_a_scheduler_that_does_not_answer(queue, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "SCHEDULER_TIMEOUT", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(crosscheck.InputError, match="no Dask scheduler answers"):
            crosscheck.experiment(queue, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_dask_is_missing(queue, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(crosscheck.InputError, match=r"des-crosscheck\[dask\]"):
        crosscheck.experiment(queue, scheduler="never used")


def test_scipys_random_variables_reach_workers_and_folders(tmp_path):
    def run(mu, **options):
        service = stats.truncate(stats.Normal(mu=mu, sigma=0.1), lb=0)
        keys = {"vary": {"service": [service]}, "close_at": 100, "replications": 4}
        return crosscheck.experiment("msq", **keys, **options)

    found = run(5, workers=2, out=tmp_path)
    assert found.points[0].metrics["service_time"].mean == pytest.approx(5, abs=0.05)
    assert found == run(5, workers=1) == run(5, out=tmp_path)
    assert found == crosscheck.load_experiment(tmp_path)
    with pytest.raises(crosscheck.InputError, match="a different experiment"):
        run(6, out=tmp_path)


def test_dask_workers_with_threads_are_warned_of(queue):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "processes": False, "protocol": "tcp://"}
    with (
        distributed.LocalCluster(**options, **ON_THIS_MACHINE) as local,
        distributed.Client(local, set_as_default=False) as threaded,
    ):
        found = crosscheck.experiment(queue, scheduler=threaded)
    assert "--nworkers auto --nthreads 1" in found.note
