"""Scenarios whose answers come from outside this project. Each names its source."""

import tomllib
from pathlib import Path

import pytest

import crosscheck

CASES = {
    name: case
    for path in sorted(Path(__file__).parent.glob("*.toml"))
    for name, case in tomllib.loads(path.read_text("utf-8")).items()
}


def answer(case, folder):
    """Return the metrics, and when each job last left a station."""
    for name, text in {"case.toml": case["scenario"], **case.get("files", {})}.items():
        (folder / name).write_text(text, "utf-8")
    if case.get("command") == "theory":
        return crosscheck.theory(folder / "case.toml").metrics, []
    records = []
    keep = records.append if "departures" in case else None
    result = crosscheck.verify(folder / "case.toml", theory=False, records=keep)
    assert result, result
    left = dict(sorted((r["job"], r["departure"]) for r in records if r["departure"] is not None))
    return result.metrics, list(left.values())


@pytest.mark.parametrize("name", [name for name in CASES if "refuse" not in CASES[name]])
def test_the_answer_is_the_known_one(name, tmp_path):
    case = CASES[name]
    metrics, departures = answer(case, tmp_path)
    expected = case.get("expect", {})
    assert expected or case["departures"]
    assert {key: metrics[key] for key in expected} == pytest.approx(
        expected, rel=case.get("tolerance", 1e-9), abs=1e-12
    )
    assert departures == pytest.approx(case.get("departures", []), abs=1e-7)


@pytest.mark.parametrize("name", [name for name in CASES if "refuse" in CASES[name]])
def test_what_has_no_answer_is_refused_with_the_cause(name, tmp_path):
    with pytest.raises(crosscheck.InputError) as refusal:
        answer(CASES[name], tmp_path)
    message = str(refusal.value).replace(str(tmp_path), "").lower()
    assert [word for word in CASES[name]["refuse"] if word not in message] == []
