"""A saved result is never given for code that has since been edited."""

import json
import shutil
import sys

import pytest

import crosscheck
from crosscheck.studies.experiments.user_code import fingerprint

TWIN = """
import importlib, runpy, sys
def twin(streams, record):
    {}
    return {{"x": x}}
"""
RUN = ["experiment", "model.py:twin", "--replications", 2, "--out", "saved", "--json"]


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)


def mean(done):
    return json.loads(done.stdout)["points"][0]["metrics"]["x"]["mean"]


@pytest.mark.parametrize(
    ("body", "edited", "others"),
    [
        ("from rates import x", "rates.py", {}),
        ("from middle import x", "rates.py", {"middle.py": "from rates import x"}),
        ("from shop.rates import x", "shop/rates.py", {"shop/__init__.py": ""}),
        ("from mill import x", "mill/__init__.py", {}),
        ("x = importlib.import_module('ra' + str.lower('TES')).x", "rates.py", {}),
        ("x = runpy.run_path('conf/rates.py')['x']", "conf/rates.py", {}),
        ("sys.path.append(__file__[:-8] + 'lib'); from rates import x", "lib/rates.py", {}),
    ],
)
def test_a_file_that_the_run_loads(body, edited, others, cli, tmp_path):
    write(tmp_path, {"model.py": TWIN.format(body), edited: "x = 3", **others})
    assert mean(cli(*RUN)) == 3
    write(tmp_path, {edited: "# A comment\nx  =  3\n"})
    assert mean(cli(*RUN)) == 3
    write(tmp_path, {edited: "x = 4"})
    refused = cli(*RUN)
    assert refused.returncode == 2
    assert f"{edited} has changed" in refused.stderr


def test_a_copy_of_a_project_is_held_to_its_own_files(cli, tmp_path):
    write(tmp_path / "a", {"model.py": TWIN.format("from rates import x"), "rates.py": "x = 3"})
    assert mean(cli("experiment", "a/model.py:twin", *RUN[2:])) == 3
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    assert mean(cli("experiment", "b/model.py:twin", *RUN[2:])) == 3
    write(tmp_path / "b", {"rates.py": "x = 4"})
    assert "rates.py has changed" in cli("experiment", "b/model.py:twin", *RUN[2:]).stderr


def test_the_calling_script_and_its_other_modules_may_change(script, tmp_path):
    call = "import crosscheck, plots\nprint(crosscheck.experiment(twin, out='saved', workers=1))\n"
    study = TWIN.replace("importlib, ", "").format("from rates import x") + call
    write(tmp_path, {"study.py": study, "rates.py": "x = 3", "plots.py": "size = 1"})
    first = script(tmp_path / "study.py")
    write(tmp_path, {"study.py": study.replace(", workers=1", ""), "plots.py": "size = 2"})
    assert script(tmp_path / "study.py") == first


def test_a_module_that_only_workers_load(tmp_path, monkeypatch):
    def twin(streams, record):
        return {"x": __import__("far_rates").x}

    monkeypatch.syspath_prepend(tmp_path)
    write(tmp_path, {"far_rates.py": "x = 3"})
    crosscheck.experiment(twin, out=tmp_path / "saved", workers=2)
    assert "far_rates" not in sys.modules
    write(tmp_path, {"far_rates.py": "x = 40"})
    with pytest.raises(crosscheck.InputError, match=r"far_rates\.py has changed"):
        crosscheck.experiment(twin, out=tmp_path / "saved", workers=2)
    assert crosscheck.experiment(twin, workers=2).points[0].metrics["x"].mean == 40


@pytest.mark.parametrize(
    "source",
    [
        "class A(typing.NamedTuple):\n n: int\n def f(self): return 7\na = A(1)",
        "class A:\n @functools.cached_property\n def f(self): return 7\na = A()",
        "class A(dict):\n def __missing__(self, key): return 7\na = A()",
        "class A(list): pass\na = A()\na.n = 7",
        "class A:\n f = functools.partialmethod(lambda self, n: 7, 1)\na = A()",
        "class M(type):\n def f(cls): return 7\nclass a(metaclass=M): pass",
        "class a(enum.Enum):\n ONE = 1\n def f(self): return 7",
        "a = functools.singledispatch(lambda x: 0)\na.register(int, lambda x: 7)",
        "a = types.SimpleNamespace(f=lambda: 7)",
        "a = collections.defaultdict(lambda: 7)",
        "def a(): return a.n\na.n = 7",
        "def rule_1(): return 7\ndef a(n): return globals()[f'rule_{n}']()",
    ],
)
def test_code_in_a_notebook_is_followed_wherever_it_hides(source):
    def printed(text):
        names = {"__name__": "__main__"}
        exec(f"import collections, enum, functools, types, typing\n{text}\nf = lambda: a", names)
        return fingerprint(names["f"])

    assert printed(source) == printed(source) != printed(source.replace("7", "8"))
