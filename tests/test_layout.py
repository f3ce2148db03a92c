"""The rules that keep the twins independent, and the public surface deliberate."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import crosscheck

ROOT = Path(__file__).parent.parent
INPUT_AND_CHANCE = {"random", "secrets", "numpy", "scipy", "os", "pathlib", "io", "csv", "tomllib"}


def modules(package):
    return {path.relative_to(ROOT / package) for path in (ROOT / package).rglob("*.py")}


def imported_by(package):
    found = set()
    for module in modules(package):
        for node in ast.walk(ast.parse((ROOT / package / module).read_text("utf-8"))):
            if isinstance(node, ast.Import):
                found |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                found.add(node.module.partition(".")[0])
    return found


@pytest.mark.parametrize(
    ("package", "needed", "forbidden"),
    [
        ("processes", "simpy", {"events", "crosscheck"}),
        ("events", "librt", {"simpy", "processes", "crosscheck", "heapq", "bisect"}),
    ],
)
def test_a_twin_knows_neither_the_other_nor_files_nor_chance(package, needed, forbidden):
    imports = imported_by(package)
    assert needed in imports
    assert imports & (forbidden | INPUT_AND_CHANCE | {"importlib"}) == set()


# At the heart of the event twin a job knows where it is, and that place knows its jobs.
CORES = {"events.pathways.job", "events.queueing.job"}


@pytest.mark.parametrize(
    ("package", "low", "high"),
    [
        ("crosscheck", "errors", "cli.app"),
        ("processes", "queueing.station", "queueing.network"),
        ("events", "pathways.resources", "pathways.system"),
    ],
)
def test_no_modules_import_each_other_in_a_circle(package, low, high):
    """Lazy and type-only imports count. import-linter holds the floors; this sees within them."""
    files = {
        ".".join((package, *path.with_suffix("").parts)).removesuffix(".__init__"): path
        for path in modules(package)
    }
    graph = {name: set() for name in files}
    for name, path in files.items():
        for node in ast.walk(ast.parse((ROOT / package / path).read_text("utf-8"))):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                inner = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[name] |= {found if found in files else node.module for found in inner}
    graph |= dict.fromkeys(CORES, ())
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index(f"{package}.{low}") < order.index(f"{package}.{high}")


def test_the_twins_mirror_each_other_file_for_file():
    """Pathways mirror as a whole: generators and a state machine fall into different parts."""

    def parts(package):
        return {p.parent if p.parts[0] == "pathways" else p for p in modules(package)}

    models = {path for path in parts("events") if path.parts[0] != "lists"}
    helpers = {Path(f"{name}.py") for name in ("variates", "records", "sojourns", "periods")}
    assert models - helpers == parts("processes")


@pytest.mark.parametrize(
    "code", ["import crosscheck", "from crosscheck.cli.app import app; app(['--help'])"]
)
def test_starting_up_loads_no_heavy_library(code, tmp_path):
    watch = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr)); "
    done = subprocess.run(
        [sys.executable, "-c", watch + code], cwd=tmp_path, capture_output=True, text=True
    )
    loaded = set(done.stderr.split())
    assert done.returncode == 0
    assert "crosscheck" in loaded
    assert loaded & {"numpy", "scipy", "pandas", "matplotlib"} == set()


def test_every_public_name_exists_and_is_documented():
    reference = (ROOT / "docs" / "python.md").read_text("utf-8")
    for name in crosscheck.__all__:
        assert getattr(crosscheck, name).__doc__, name
        assert f"`{name}" in reference, name
