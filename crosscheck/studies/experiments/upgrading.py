"""Going on with work that another release saved, so that numbers which differ are never mixed."""

import math
from functools import partial
from pathlib import Path
from typing import Any

from crosscheck.studies.experiments.backends import Backend
from crosscheck.studies.experiments.folder_format import MANIFEST
from crosscheck.studies.experiments.store import Store, describe_change, different_experiment
from crosscheck.studies.experiments.subject import Subject
from crosscheck.studies.experiments.sums import Chunk
from crosscheck.studies.experiments.tasks import TASK_SECONDS, Task

RowsByNumber = dict[int, dict[str, float]]


def upgrade(
    store: Store, manifest: dict[str, Any], subjects: list[Subject], backend: Backend
) -> str:
    """Keep the saved work if its numbers still hold. Otherwise set it aside, and return a note."""
    old_versions, versions = store.manifest["versions"], manifest["versions"]
    if old_versions == versions:
        return ""
    note = ""
    still_holds = _saved_work_holds(store, manifest, subjects, backend)
    if store.saved_lines and not still_holds:
        changed = [name for name in versions if old_versions.get(name) != versions[name]]
        saved_with = ", ".join(f"{name} {old_versions.get(name)}" for name in changed)
        subfolder = store.set_aside()
        note = (
            f"the work in {store.folder} was saved with {saved_with}, and its numbers may not hold "
            f"now; it was done again, and the old is kept in {subfolder}"
        )
    store.write_manifest(manifest)
    return note


def _saved_work_holds(
    store: Store, manifest: dict[str, Any], subjects: list[Subject], backend: Backend
) -> bool:
    """Say whether the saved numbers can be used. Refuse those of what is plainly other code."""
    old_release = store.manifest["versions"].get("crosscheck")
    if old_release != manifest["versions"]["crosscheck"] and not subjects[0].runs_user_code:
        # A corrected rule may show in few replications, so no sample could clear the others.
        return False
    repeats = _sample_repeats(store, subjects, backend, manifest["plan"]["batches"])
    old_code, code = store.manifest["identity"].get("code"), manifest["identity"]["code"]
    if old_code == code:
        return repeats and not _has_newer_module(store, subjects[0])
    if not repeats:
        raise different_experiment(store.folder, describe_change("code", old_code, code))
    return False


def _sample_repeats(
    store: Store, subjects: list[Subject], backend: Backend, batches: int | None
) -> bool:
    """Run each point's first and last saved replication again, and say if every bit is the same."""
    samples: dict[int, RowsByNumber] = {}
    for point, chunk in store.saved_chunks():
        rows = samples.get(point, {}) | _first_and_last_rows(chunk)
        samples[point] = {number: rows[number] for number in (min(rows), max(rows))}

    tasks = []
    for point, sample in samples.items():
        first_rows = [0] if batches else list(sample)  # All batches come from one run.
        for first in first_rows:
            simulate = partial(subjects[point].simulate, first, batches or 1)
            tasks.append(Task(point, store.tracking_sources(simulate), TASK_SECONDS))

    repeats = True
    for point, chunk, _ in backend.perform(tasks, Task.perform):
        store.add_sources(chunk)
        for number, row in _first_and_last_rows(chunk).items():
            if number in samples[point] and samples[point][number] != row:
                repeats = False
    return repeats


def _first_and_last_rows(chunk: Chunk) -> RowsByNumber:
    """Return those two rows without their nulls, since NaN is not equal to itself."""
    rows = {}
    for number in (chunk.first, chunk.end - 1):
        values = chunk.rows[number - chunk.first].tolist()
        named_values = zip(chunk.names, values, strict=True)
        rows[number] = {name: value for name, value in named_values if not math.isnan(value)}
    return rows


def _has_newer_module(store: Store, subject: Subject) -> bool:
    """Say whether a module of the user's is newer than a folder of format 1.

    That format has no digests of source files. The function's own file is left to its fingerprint.
    """
    if store.sources is None or "sources" in store.manifest:
        return False
    saved_at = (store.folder / MANIFEST).stat().st_mtime
    function_files = [file.resolve() for file in subject.files()]
    for path in store.source_files:
        file = Path(store.sources.home, path).resolve()
        if file in function_files or not file.exists():
            continue
        if file.stat().st_mtime > saved_at:
            return True
    return False
