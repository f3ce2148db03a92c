"""What reaches standard output is readable in any encoding, and is ours alone."""

import ctypes
import io
import json
import os
import sys

import pytest
import scipy.optimize

from crosscheck.__main__ import main


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_a_code_page_gets_an_arrow_that_it_has(encoding, monkeypatch):
    output = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", output)
    monkeypatch.setattr(sys, "argv", ["crosscheck", "replay", "mm1"])
    with pytest.raises(SystemExit, match="0"):
        main()
    text = output.buffer.getvalue().decode(encoding)
    assert "waiting -> in service" in text
    assert "\\" not in text


@pytest.mark.skipif(os.name == "nt", reason="calls the C library of POSIX")
def test_what_the_solver_prints_does_not_spoil_json(cli, capfd, monkeypatch):
    c_library, real, calls = ctypes.CDLL(None), scipy.optimize.milp, []

    def noisy(*arguments, **keys):
        calls.append(c_library.printf(b"HiGHS says so"))
        return real(*arguments, **keys)

    monkeypatch.setattr("crosscheck.studies.optimization.searching.milp", noisy)
    shifts = "shifts=[{length=10, servers=2}, {length=10, servers=2}]"
    keys = ["--set", shifts, "--set", "servers=none", "--set", "close_at=20"]
    goal = ["--vary", "shifts.*.servers=1..6", "--require", "time_in_queue<=1"]
    done = cli("optimize", "mmc", *keys, *goal, "--max-replications", 16, "--json")
    c_library.fflush(None)
    assert calls, done.stderr
    assert "settings" in json.loads(done.stdout)
    assert capfd.readouterr().out == ""
