"""Writing and reading the files of an experiment's folder. docs/experiments.md gives the format.

The manifest says which experiment the folder holds, the journal has a line for each chunk, and the
result is written at the end. Folders of every earlier format must go on opening.
"""

from __future__ import annotations

import base64
import hashlib
import importlib.metadata
import json
import platform
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from crosscheck.disk.writing import replacing
from crosscheck.errors import InputError
from crosscheck.runs.running import COMPILED
from crosscheck.statistics.estimates import Estimate
from crosscheck.statistics.histograms import Histogram
from crosscheck.studies.experiments.assembling import Outline, assemble_results
from crosscheck.studies.experiments.design import Plan, to_json_value
from crosscheck.studies.experiments.percentiles import BucketCounts, Groups
from crosscheck.studies.experiments.result import Point, Proof, Results, Warmup
from crosscheck.studies.experiments.subject import Subject
from crosscheck.studies.experiments.sums import Chunk, ExperimentSums
from crosscheck.version import VERSION

FORMAT = 3
MANIFEST = "experiment.json"
JOURNAL = "chunks.log"
RESULT = "result.json"
LOCK = ".lock"
FILES = (MANIFEST, JOURNAL, RESULT, LOCK)


def read_json(path: Path) -> dict[str, Any]:
    """Return the manifest or the result, if this release can read it."""
    try:
        contents = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError):
        contents = None
    if not isinstance(contents, dict) or not isinstance(contents.get("crosscheck_format"), int):
        raise InputError(f"{path}: is damaged, or was not written by crosscheck")
    if contents["crosscheck_format"] > FORMAT:
        raise InputError(
            f"{path}: has format {contents['crosscheck_format']}, and this release reads up to "
            f"{FORMAT}; upgrade crosscheck"
        )
    return contents


def write_json(path: Path, contents: dict[str, Any]) -> None:
    with replacing(path, durable=True) as file:
        file.write(json.dumps({"crosscheck_format": FORMAT, **contents}) + "\n")


# The manifest.


def make_manifest(
    subjects: list[Subject], axes: dict[str, list[Any]], outline: Outline, plan: Plan
) -> dict[str, Any]:
    """Describe an experiment. The `identity` is all that decides which chunks belong to it."""
    first = subjects[0]
    keys = first.keys | {"seed": first.seed, "generator": first.generator}
    stopping_rule = None
    if plan.precision:
        stopping_rule = [plan.precision, plan.confidence, outline.targets, outline.baseline]
    identity = {
        "vary": to_json_value(axes),
        "keys": dict(sorted(keys.items())),
        "files": _digest_data_files(subjects),
        "code": first.code_digests(subjects),
        "precision": stopping_rule,
        "replications": plan.replications,
        "batches": plan.batches,
        "percentiles": any(subject.groups for subject in subjects),
    }
    versions = {"crosscheck": VERSION, "compiled": COMPILED, "python": platform.python_version()}
    for library in ("numpy", "scipy", "simpy"):
        versions[library] = importlib.metadata.version(library)
    return {
        "identity": identity,
        "versions": versions,
        "sources": {},
        "plan": asdict(plan),
        "outline": asdict(outline),
    }


def _digest_data_files(subjects: list[Subject]) -> dict[str, list[str]]:
    """Return the digests of traces and the like by file name, which several files may share."""
    paths = dict.fromkeys(path for subject in subjects for path in subject.files()[1:])
    digests: dict[str, list[str]] = {}
    for path in paths:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        digests.setdefault(path.name, []).append(digest)
    return digests


def _read_outline(stored: dict[str, Any]) -> Outline:
    if "classes" in stored:  # Format 1 names each point's classes in place of its groups.
        stored["groups"] = [_groups_of_classes(classes) for classes in stored.pop("classes")]
    return Outline(**stored)


def _groups_of_classes(classes: list[str] | None) -> Groups:
    if classes is None:
        return {}
    group_count = len(classes) or 1
    groups = {"": list(range(group_count))}
    for index, name in enumerate(classes):
        groups[f"class.{name}."] = [index]
    return groups


# The journal. A line is a checksum, a space, and the JSON of one entry.


def make_line(point: int, chunk: Chunk) -> bytes:
    entry = {
        "point": point,
        "first": chunk.first,
        "count": len(chunk.rows),
        "names": chunk.names,
        "rows": _encode_array(chunk.rows, "<f8"),
        "buckets": _encode_array(chunk.sojourns.keys, "<i8"),
        "jobs": _encode_array(chunk.sojourns.counts, "<i8"),
    }
    if chunk.weights is not None:
        entry["weights"] = _encode_array(chunk.weights, "<f8")
        entry["possible"] = chunk.possible
    text = json.dumps(entry).encode()
    return b"%s %s\n" % (_checksum(text), text)


def read_line(line: bytes) -> dict[str, Any] | None:
    """Return the entry on a line of the journal, or None if the line is cut short or damaged."""
    checksum, _, text = line.rstrip(b"\r\n").partition(b" ")
    is_complete = text and line.endswith(b"\n")
    if is_complete and checksum == _checksum(text):
        entry: dict[str, Any] = json.loads(text)
        return entry
    return None


def decode_chunk(entry: dict[str, Any]) -> Chunk:
    names = entry["names"]
    rows = _decode_array(entry["rows"], "<f8").reshape(entry["count"], len(names))
    buckets = _decode_array(entry["buckets"], "<i8")
    jobs = _decode_array(entry["jobs"], "<i8")
    chunk = Chunk(entry["first"], names, rows, BucketCounts(buckets, jobs))
    if "weights" in entry:
        chunk.weights = _decode_array(entry["weights"], "<f8").reshape(rows.shape)
        chunk.possible = entry["possible"]
    return chunk


def _checksum(text: bytes) -> bytes:
    return b"%08x" % zlib.crc32(text)


def _encode_array(values: Any, dtype: str) -> str:
    compressed = zlib.compress(values.astype(dtype).tobytes(), 1)
    return base64.b64encode(compressed).decode()


def _decode_array(text: str, dtype: str) -> Any:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), dtype)


# The result.


def write_result(folder: Path, results: Results) -> None:
    """Save what `--json` prints, and all else that it takes to make the result again."""
    stored = results.to_dict()
    for entry, point in zip(stored["points"], results.points, strict=True):
        entry["keys"] = point.keys
        entry["warmup"] = asdict(point.warmup) if point.warmup else None
        entry["histograms"] = {
            name: {"values": histogram.values.tolist(), "counts": histogram.counts.tolist()}
            for name, histogram in point.histograms.items()
        }
    write_json(folder / RESULT, stored)


def load_results(folder: Path) -> Results:
    """Return a folder's result, or its estimates so far if the experiment is not finished."""
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder}: holds no experiment, since it has no {MANIFEST}")
    manifest = read_json(folder / MANIFEST)
    try:
        if (folder / RESULT).exists():
            return _read_result(folder / RESULT)
        return _add_up_journal(folder / JOURNAL, manifest)
    except (KeyError, IndexError, TypeError, AttributeError):
        raise InputError(f"{folder}: its files have been changed or damaged") from None


def _read_result(path: Path) -> Results:
    fields = read_json(path)
    for not_a_field in ("crosscheck_format", "identical", "warnings"):
        del fields[not_a_field]
    fields["points"] = [_read_point(entry) for entry in fields["points"]]
    return Results(**fields)


def _read_point(fields: dict[str, Any]) -> Point:
    for table in ("metrics", "differences"):
        fields[table] = {name: Estimate(**stored) for name, stored in fields[table].items()}
    if fields["proof"]:
        fields["proof"] = Proof(**fields["proof"])
    if fields["warmup"]:
        fields["warmup"] = Warmup(**fields["warmup"])
    fields["histograms"] = {
        name: Histogram(
            np.array(stored["values"], np.float64), np.array(stored["counts"], np.int64)
        )
        for name, stored in fields["histograms"].items()
    }
    return Point(**fields)


def _add_up_journal(journal: Path, manifest: dict[str, Any]) -> Results:
    outline = _read_outline(manifest["outline"])
    sums = ExperimentSums(Plan(**manifest["plan"]), outline.groups, outline.baseline)
    if journal.exists():
        with journal.open("rb") as file:
            for line in file:
                if entry := read_line(line):
                    sums.add(entry["point"], decode_chunk(entry))
    return assemble_results(outline, sums, None)
