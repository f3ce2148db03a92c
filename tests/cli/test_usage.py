"""The terminal as a newcomer meets it: the help, words in the wrong place, and 80 columns."""

import re
import shlex
from pathlib import Path

import pytest

from crosscheck.cli.usage import EXAMPLES
from crosscheck.reports.tables import Table, split_to_width

CALLS = Path(__file__).parents[2] / "examples" / "calls.csv"
FILES = {
    "march.toml": 'model = "queue"\ntrace = "march.csv"\ntime_unit = "seconds"\n'
    'abandoned = ["Abandoned"]\n[columns]\narrival = "Queued"\nstart = "Answered"\n'
    'end = "Ended"\noutcome = "Result"\nserver = "Agent"\n',
    "clinic.py": "import simpy\nenv = simpy.Environment()\nenv.timeout(1)\nenv.run()\n",
}
# What makes an example short enough for a test.
SHORTER = {
    "verify": "--set close_at=50 --no-theory",
    "transient": "--replications 10",
    "experiment": "--set close_at=200 --workers 1",
    "optimize": "--set close_at=200 --max-replications 16",
    "lists": "--set stop_at=2",
}


@pytest.mark.compiled
@pytest.mark.parametrize("name", [name for name in EXAMPLES if name != "validate"])
def test_the_examples_in_the_help_run(name, cli, tmp_path):
    rows = [row for row in CALLS.read_text().splitlines(keepends=True) if "Test" not in row]
    logs = dict.fromkeys(["march.csv", "april.csv"], "".join(rows[:300]))
    for file, text in (FILES | logs).items():
        (tmp_path / file).write_text(text)
    for command in [name, "validate"] if name == "fit" else [name]:  # which needs what fit wrote
        shown = cli(command, "-h").stdout.partition("Examples:")[2].replace("\\\n", "")
        assert len(shown.strip().splitlines()) == len(EXAMPLES[command])
        for line in shown.strip().splitlines():
            words = shlex.split(f"{line.partition(' > ')[0]} {SHORTER.get(command, '')}")
            done = cli(*words[1:])
            assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_help_fits_80_columns_and_is_plain(name, cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    shown = cli(name, "--help").stdout
    assert max(map(len, shown.splitlines())) <= 80
    assert not re.search(r"<bool>|\[\[|\{[A-Z]", shown)


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ("run mmc --servers 3", "write --set servers=3"),
        ("run mmc --close-at=9", "write --set close_at=9"),
        ("run mmc --set servers=3 close_at=9", "write --set close_at=9"),
        ("run mmc --set servers 3", "with no space"),
        ("run mmc --service uniform(1,2)", "write --set 'service=uniform(1,2)'"),
        ("verify mmc servers=5", "write --set servers=5"),
        ("experiment mmc --servers 4..6", "write --vary servers=4..6"),
        ("experiment mmc --set servers=4..6", "--vary servers=4..6"),
        ("experiment mmc --vary servers=3-6", "a range is written 3..6"),
        ("optimize mmc --vary servers=3-6 --minimize utilization", "a range is written 3..6"),
        ("run mmc --vary servers=4,5", "run has no --vary, which is for experiment, optimize"),
        ("audit clinic.py --days 5", "go after --"),
        ("run mmc --sed 3", "--seed"),
    ],
)
def test_a_word_in_the_wrong_place_gets_a_hint(arguments, hint, cli):
    done = cli(*arguments.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert hint in done.stderr


def test_a_file_may_be_named_like_a_setting(cli, tmp_path):
    (tmp_path / "servers=4.toml").write_text(cli("scenarios", "mmc").stdout)
    done = cli("run", "servers=4.toml", "--records", "seed=1.csv", "--set", "close_at=5")
    assert (done.returncode, (tmp_path / "seed=1.csv").exists()) == (0, True)


def test_a_page_that_is_named_as_a_picture_is_pointed_out(cli):
    assert "writes HTML" in cli("replay", "mm1", "--events", 1, "--report", "day.pdf").stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "experiment mmc --vary servers=4,5 --set close_at=50 --workers 1",
        "verify mmc --set close_at=50 --no-theory",
        "replay emergency",
    ],
)
def test_at_80_columns_no_word_or_number_is_broken(arguments, cli, monkeypatch):
    wide = cli(*arguments.split()).stdout
    monkeypatch.setenv("COLUMNS", "80")
    narrow = cli(*arguments.split()).stdout
    assert max(map(len, narrow.splitlines())) <= 80 < max(map(len, wide.splitlines()))
    assert set(narrow.replace("─", "").split()) <= set(wide.split())


def test_a_table_in_parts_keeps_a_column_with_the_one_that_it_is_set_against():
    table = Table(["from", "wait", "exact", "lost", "exact"], [["12345"] * 5])
    parts = [[str(c.header) for c in part.columns] for part in split_to_width(table, 30)]
    assert parts == [["from", "wait", "exact"], ["from", "lost", "exact"]]


def test_prose_takes_what_room_is_left_if_its_words_fit():
    table = Table(["key", "drift"], [["x" * 67, "yes: the mean is twice as long"]], left=2)
    assert [part.width for part in split_to_width(table, 80)] == [80]


@pytest.mark.parametrize("command", ["run", "theory"])
def test_features_that_are_off_get_no_rows(command, cli):
    assert "probability_of_rejection" not in cli(command, "mm1").stdout
    assert "probability_of_rejection" in cli(command, "mm1", "--set", "capacity=2").stdout
