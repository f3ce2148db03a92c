"""Within the twin, modules import each other in one direction, type-only imports included."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import processes


def siblings_imported_by(path):
    package = f"processes.{path.parent.name}"
    siblings = set()
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            if node.module == package:
                siblings.update(alias.name for alias in node.names)
            elif node.module.startswith(f"{package}."):
                siblings.add(node.module.removeprefix(f"{package}."))
    return siblings


@pytest.mark.parametrize(("package", "top"), [("queueing", "network")])
def test_no_modules_import_each_other_in_a_circle(package, top):
    folder = Path(processes.__file__).parent / package
    graph = {path.stem: siblings_imported_by(path) for path in folder.glob("*.py")}
    order = list(TopologicalSorter(graph).static_order())
    assert order[-1] == top
