"""Detects another module `events` or `processes`, which gets in the way of the twin."""

import importlib.util
from pathlib import Path

INSTALL_FOLDER = Path(__file__).absolute().parent.parent
OTHER_EVENTS = "the package Events from PyPI, which opensearch-py needs,"


def refuse_shadowed_twins() -> None:
    """Raise ImportError, naming the file, if either import name leads somewhere else."""
    for name in ("events", "processes"):
        spec = importlib.util.find_spec(name)
        if spec is None or spec.origin is None:
            continue
        found = Path(spec.origin).resolve()
        if found.parent != (INSTALL_FOLDER / name).resolve():
            if _holds_other_events(found.parent):
                raise ImportError(
                    f"{OTHER_EVENTS} is in {found.parent} and shadows crosscheck's own package "
                    "'events'. Install crosscheck in a virtual environment of its own."
                )
            culprit = found.parent if found.name == "__init__.py" else found
            raise ImportError(
                f"{culprit} shadows crosscheck's own package {name!r}, because Python finds it "
                f"first. Rename it, for instance to my_{culprit.name}."
            )


def shared_folder_warning() -> str | None:
    """Return a warning if PyPI's Events is installed in the folder of the twin.

    Each overwrites the other's `__init__.py`. The twin can do without its own, but Events cannot.
    """
    folder = INSTALL_FOLDER / "events"
    if not _holds_other_events(folder):
        return None
    return (
        f"{OTHER_EVENTS} shares the folder {folder} with crosscheck, and breaks whenever "
        "crosscheck is installed or removed. Mend it with `pip install --force-reinstall Events`, "
        "or give crosscheck a virtual environment of its own"
    )


def _holds_other_events(folder: Path) -> bool:
    return (folder / "events.py").is_file() and any(folder.parent.glob("[Ee]vents-*-info"))
