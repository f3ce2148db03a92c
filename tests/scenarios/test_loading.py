import numpy as np
import pytest

import crosscheck


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_a_windows_editor_reads_like_the_built_in(encoding, tmp_path):
    text = "# café\n" + crosscheck.builtin_scenarios()["jackson"]
    (tmp_path / "net.toml").write_text(text, encoding, newline="\r\n")
    assert (
        crosscheck.load(tmp_path / "net.toml").model_dump()
        == crosscheck.load("jackson").model_dump()
    )


def test_keys_reach_into_tables_and_lists_and_leave_the_original_alone():
    original = crosscheck.load("call_centre")
    keys = {"shifts.2.servers": np.int64(20), "classes.sales.priority": 5, "patience": None}
    changed = crosscheck.load(original, **keys)
    assert [shift.servers for shift in changed.shifts] == [12, 20, 11]
    assert (changed.classes["sales"].priority, changed.patience) == (5, None)
    assert [shift.servers for shift in crosscheck.load(original).shifts] == [12, 16, 11]


def test_a_trace_is_found_beside_its_scenario(tmp_path):
    (tmp_path / "log.dat").write_text("1 5\n2 3\n")
    (tmp_path / "desk.toml").write_text('model = "queue"\ntrace = "log.dat"')
    metrics = crosscheck.run(tmp_path / "desk.toml").metrics
    assert (metrics["end_time"], metrics["time_in_queue"]) == (9, 2)


def test_theory_needs_no_stopping_key():
    assert crosscheck.theory("mm1", close_at=None).metrics["time_in_system"] == pytest.approx(4)


def test_adding_a_station_leaves_the_others_numbers_alone():
    desk = {"arrivals": "exponential(mean=2)", "service": "uniform(1, 2)"}

    def times(**stations):
        found = crosscheck.run({"model": "network", "close_at": 500, "stations": stations})
        return found.metrics["station.a.time_in_system"]

    assert times(a=desk) == times(b=desk, a=desk)


@pytest.mark.parametrize(("name", "encoding"), [("急诊", "gbk"), ("срочно", "cp1251")])
def test_a_name_in_an_unknown_code_page_is_refused_but_a_comment_is_not(name, encoding, tmp_path):
    path, text = tmp_path / "desk.toml", crosscheck.builtin_scenarios()["mm1"]
    path.write_text(f"{text}# {name}", encoding)
    assert crosscheck.load(path).model == "queue"
    path.write_text(f'{text}[classes."{name}"]', encoding)
    with pytest.raises(crosscheck.InputError, match="save it as UTF-8"):
        crosscheck.load(path)
