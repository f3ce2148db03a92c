"""An audit that is stopped takes its script with it, and leaves the first run's files."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import crosscheck

# The second run empties its output and then hangs. The journal does not see a symbolic link.
SCRIPT = """
import os, random, simpy, time
random.seed(1)
env = simpy.Environment()
env.timeout(random.random())
env.run()
os.makedirs("results", exist_ok=True)
with open("results/out.txt", "w") as file:
    if os.path.islink("first"):
        open("scrap.txt", "w").close()
        os.symlink(str(os.getpid()), "second")
        {then}
    os.symlink("nowhere", "first")
    file.write("whole")
"""

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs the signals and links of POSIX")


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_stopping_the_second_run(name, tmp_path, ctrl_c):
    (tmp_path / "model.py").write_text(SCRIPT.format(then="time.sleep(60)"))
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    command = [sys.executable, "-m", "crosscheck", "audit", "model.py"]
    environment = os.environ | {"TMPDIR": str(temporary)}
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as process:
        try:
            wait_until((tmp_path / "second").is_symlink)
            process.send_signal(getattr(signal, name))
            assert process.wait(30) not in (0, 1)
        finally:
            process.kill()
    if name == "SIGKILL":  # The guard needs a moment.
        wait_until(lambda: not any(temporary.iterdir()))
    assert has_ended(int(os.readlink(tmp_path / "second")))
    assert (tmp_path / "results/out.txt").read_text() == "whole"
    assert not (tmp_path / "scrap.txt").exists()
    assert not any(temporary.iterdir())


def test_a_last_run_that_fails_leaves_the_files_of_the_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(SCRIPT.format(then="1 / 0"))
    assert "ZeroDivisionError" in str(crosscheck.audit("model.py").warnings)
    assert (tmp_path / "results/out.txt").read_text() == "whole"
