"""Service times that are added up or derived, and logs whose rows are not what they seem."""

import tomllib

import pytest

import crosscheck
from crosscheck.errors import InputError

CALLS = """Arrival,Talk Time (s),Hold Time (s),Wrap Time (s)
2026-03-02 09:00:00,180,30,90
2026-03-02 09:10:00,200,0,100
"""
PARTS = ["Talk Time (s)", "Hold Time (s)", "Wrap Time (s)"]
ONE_DESK = "with hold(desk):\n    delay(service)"


@pytest.fixture
def log(tmp_path):
    def write(text):
        (tmp_path / "log.csv").write_text(text)
        return str(tmp_path / "log.csv")

    return write


def queue(trace, **keys):
    return {"model": "queue", "trace": trace, **keys}


def pathway(trace, steps=ONE_DESK, desk=None, **keys):
    return {
        "model": "pathways",
        "resources": {"desk": desk or {}},
        "pathways": {"job": {"trace": trace, "steps": steps, **keys}},
    }


@pytest.mark.parametrize("scenario", [queue, pathway])
@pytest.mark.parametrize("parts", [PARTS, [2, "hold time", 4]])
def test_the_parts_of_a_service_are_added(log, scenario, parts):
    result = crosscheck.run(scenario(log(CALLS), time_unit="seconds", columns={"service": parts}))
    assert result.metrics["time_in_system"] == 300
    assert not result.warnings


@pytest.mark.parametrize(
    ("text", "keys", "services"),
    [
        ("a,b (min),c\n0:03:00,0.5,1m 30s", {"time_unit": "s"}, [300]),
        (
            "a,b (min),c\n180,0.5,1.5",
            {"time_unit": "h", "units": {"service": "s", "c": "m"}},
            [1 / 12],
        ),
        ("a,b,c\n0.1,0.2,0", {}, [0.3]),
        ("a,b,c\n4,,-", {}, [4]),
    ],
)
def test_each_part_has_its_own_unit_and_format(log, read_trace, text, keys, services):
    path = log("arrival," + text.replace("\n", "\n0,"))
    trace = read_trace(path, columns={"service": ["a", "b", "c"]}, **keys)
    assert trace.services.tolist() == services


@pytest.mark.parametrize(
    ("columns", "keys", "message"),
    [
        ({"service": []}, {}, "must list the columns"),
        ({"service": [2, "Talk Time"]}, {}, "column 2 .* twice"),
        ({"service": [2, "Held Time (s)"]}, {}, "not in the header.*Hold Time"),
        ({"service": [2, 9]}, {}, "the last column is 4"),
        ({"wait": [2, 3]}, {}, "wait must be a header name or a number"),
        ({"service": [2, 3]}, {"skip": {"service": 0}}, "service is several columns"),
    ],
)
def test_a_bad_list_of_parts_is_refused(log, columns, keys, message):
    with pytest.raises(InputError, match=message):
        crosscheck.run(queue(log(CALLS), time_unit="seconds", columns=columns, **keys))


def test_fit_and_validate_add_the_parts(log):
    rows = [f"2026-03-02 {hour}:00:00,{hour}:03:00,180,0.5,0:01:30" for hour in range(9, 17)]
    path = log("\n".join(["Arrival,Ended,Talk (s),Hold (min),Wrap", *rows]))
    description = queue(path, columns={"service": ["Talk", "Hold", "Wrap"]})
    fitted = crosscheck.fit(description)
    assert fitted.metrics["service_time"] == 300
    assert tomllib.loads(fitted.text)["service"] == "constant(300)"
    assert crosscheck.validate(fitted.scenario, description).observed["service_time"] == 300
