import json
import random
import textwrap

import pytest
from scipy import stats

import crosscheck
from crosscheck.studies.experiments.user_code import fingerprint

INPUTS = {"arrivals": "exponential(mean=2)", "service": "exponential(mean=1)"}


def lindley(streams, record, jobs=50):
    now = free = 0.0
    for job in range(1, jobs + 1):
        now += streams["arrivals"].draw()
        start = max(now, free)
        free = start + streams["service"].draw()
        record(job=job, arrival=now, start=start, departure=free)
    return {"last": free}


def test_a_function_gives_what_the_same_scenario_gives():
    vary = {"service": ["uniform(1, 2)", stats.expon(scale=0.5)]}
    ours = crosscheck.experiment(lindley, inputs=INPUTS, vary=vary | {"jobs": [20, 30]}, seed=5)
    scenario = {"model": "queue", "seed": 5, **INPUTS}
    theirs = crosscheck.experiment(scenario, vary=vary | {"close_after": [20, 30]})
    for mine, other in zip(ours.points, theirs.points, strict=True):
        assert mine.metrics["time_in_queue"].high == pytest.approx(
            other.metrics["time_in_queue"].high
        )
        assert mine.metrics["last"].mean == pytest.approx(other.metrics["end_time"].mean)
    assert "job" not in ours.headline
    assert ours.checked.startswith("Not cross-checked")
    json.dumps(ours.to_dict())


def test_a_second_function_is_the_proof():
    def again(streams, record, jobs):
        return lindley(streams, record, min(jobs, 25))

    result = crosscheck.experiment(lindley, inputs=INPUTS, check=again, jobs=20)
    assert result.points[0].proof.records == 20
    assert "again ran the whole" in result.checked
    with pytest.raises(crosscheck.TwinsDiffer, match="at jobs=30"):
        crosscheck.experiment(lindley, inputs=INPUTS, check=again, vary={"jobs": [20, 30]})


@pytest.mark.parametrize(
    ("function", "keys", "message"),
    [
        (lindley, {"vary": {"job": [1]}}, "did you mean 'jobs'"),
        (lindley, {"vary": {"service": ["constant(1)", "uniform(2)"]}}, r"at service=uniform\(2\)"),
        (lindley, {"warmup": "auto"}, "must be a time"),
        (lindley, {"batches": 5}, "for scenarios"),
        (lindley, {"seed": -1}, "seed"),
        (lindley, {"generator": "other"}, "generator"),
        (lambda streams: 0, {}, r"\(streams, record\)"),
        (lambda streams, record: None, {}, "gave no metric"),
        (lambda s, r: {"a": 1}, {"check": lambda s, r: {"b": 1}}, "nothing to compare"),
    ],
)
def test_bad_input(function, keys, message):
    with pytest.raises(crosscheck.InputError, match=message):
        crosscheck.experiment(function, inputs=INPUTS, **keys)


def test_the_functions_own_error_is_raised_with_its_point():
    with pytest.raises(ZeroDivisionError, match="at by=0"):
        crosscheck.experiment(lambda streams, record, by: {"x": 1 / by}, vary={"by": [1, 0]})


SOURCE = """
import dataclasses, numpy
RATE = 2
TABLE = numpy.array([1.0, 5.0])
UNUSED = 0
@dataclasses.dataclass
class Desk:
    size: int = 3
    def work(self):
        return self.size + 4
DESK = Desk(size=9)
def helper(x):
    return x * RATE if x in {"p", "q"} else helper("p")
def make(scale):
    def twin(streams, record, servers=6):
        return {"x": helper(7) + DESK.work() + TABLE[0] + scale}
    return twin
twin = make(8)
"""


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("\nRATE", "\n# A comment\n\nRATE", True),
        ("UNUSED = 0", "UNUSED = 1", True),
        *((str(number), "10", False) for number in range(2, 10)),
        ("x * RATE", "x + RATE", False),
    ],
)
def test_a_fingerprint_follows_what_the_function_uses(old, new, same):
    prints = []
    for source in (SOURCE, SOURCE.replace(old, new)):
        names = {"__name__": "__main__"}
        exec(source, names)
        prints.append(fingerprint(names["twin"]))
    assert (prints[0] == prints[1]) == same


def test_the_command_runs_and_resumes_a_function_until_it_changes(cli, tmp_path):
    (tmp_path / "prices.py").write_text("PRICE = 3\n")
    (tmp_path / "shop.py").write_text(
        textwrap.dedent("""
            import prices

            def twin(streams, record, count):
                return {"bill": count * prices.PRICE * streams["size"].draw()}
        """)
    )
    arguments = ["experiment", "shop.py:twin", "--input", "size=constant(2)", "--vary", "count=1,5"]
    arguments += ["--against", "shop.py:twin", "--out", "saved", "--json"]
    first = cli(*arguments)
    assert [p["metrics"]["bill"]["mean"] for p in json.loads(first.stdout)["points"]] == [6, 30]
    assert cli(*arguments).stdout == first.stdout
    (tmp_path / "prices.py").write_text("PRICE = 40\n")
    refused = cli(*arguments)
    assert refused.returncode == 2
    assert "the function has changed" in refused.stderr


def test_the_command_names_the_line_of_a_functions_error(cli, tmp_path):
    (tmp_path / "model.py").write_text("def twin(streams, record, by):\n    return 1 / by\n")
    done = cli("experiment", "model.py:twin", "--vary", "by=0")
    assert done.returncode == 2
    assert "model.py, line 2: ZeroDivisionError" in done.stderr


def seeded(streams, record):
    chance = random.Random(42)
    return {"wait": chance.expovariate(1), "served": chance.randrange(5, 50)}


def half_seeded(streams, record):
    return seeded(streams, record) | {"gap": streams["arrivals"].draw()}


def seeded_by_a_stream(streams, record):
    return {"wait": random.Random(streams["arrivals"].draw()).random(), "servers": 3, "load": 0.75}


@pytest.mark.parametrize(
    ("function", "warning"),
    [
        (seeded, "every replication gave the same numbers"),
        (half_seeded, "wait: the same in every replication"),
        (seeded_by_a_stream, None),
        (lambda streams, record: {"gap": streams["arrivals"].draw(), "load": 1 / 3}, None),
    ],
)
def test_replications_that_repeat_each_other_are_warned_of(function, warning):
    found = crosscheck.experiment(function, inputs=INPUTS).warnings
    assert [text.partition(", so no interval")[0] for text in found] == [warning] * bool(warning)
