"""Detects a user's own module `events` or `processes`, which would hide the twin of that name."""

import importlib.util
from pathlib import Path


def refuse_shadowed_twins() -> None:
    """Raise ImportError, naming the file, if either import name leads somewhere else."""
    install_folder = Path(__file__).absolute().parent.parent
    for name in ("events", "processes"):
        spec = importlib.util.find_spec(name)
        if spec is None or spec.origin is None:
            continue
        found = Path(spec.origin).resolve()
        if found.parent != (install_folder / name).resolve():
            culprit = found.parent if found.name == "__init__.py" else found
            raise ImportError(
                f"{culprit} shadows crosscheck's own package {name!r}, because Python finds it "
                f"first. Rename it, for instance to my_{culprit.name}."
            )
