"""How often `compare` names the cause of an ordinary bug, and how long it takes.

    python benchmarks/causes.py              every bug of ordinary_bugs.toml, on three seeds
    python benchmarks/causes.py calls --show

A run is "right" if a cause matches the bug's pattern, "other" if only other causes are named, and
"seen" if no cause is confirmed, so that the report says only what was seen.
"""

import argparse
import itertools
import random
import re
import statistics
import tempfile
import time
import tomllib
from collections import Counter
from pathlib import Path

import simpy

import crosscheck

MODELS = tomllib.loads(Path(__file__).with_name("ordinary_bugs.toml").read_text("utf-8"))


def build_model(code: str, edits: list[str], folder: Path):
    """Return the model with a bug in it. It is saved, since the audit reads the source."""
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in code, old
        code = code.replace(old, new)
    path = folder / f"model{len(list(folder.iterdir()))}.py"
    path.write_text(code, "utf-8")
    names = {"__name__": "__main__", "simpy": simpy, "itertools": itertools, "random": random}
    exec(compile(code, str(path), "exec"), names)
    return names["model"]


def judge_diagnosis(
    model: str, bug: str, seed: int, folder: Path, hidden: str = ""
) -> tuple[str, str]:
    *edits, pattern = MODELS[model]["bugs"][bug]
    buggy = build_model(MODELS[model]["code"], edits, folder)

    def twin(streams, record):
        return buggy(
            streams, lambda **fields: record({k: fields[k] for k in fields if k != hidden})
        )

    found = crosscheck.compare(twin, MODELS[model]["scenario"], seed=seed).divergence
    if found is None:
        return "no difference", ""
    text = " ".join(cause.text for cause in found.causes)
    return "right" if re.search(pattern, text) else "other" if text else "seen", text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(MODELS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument(
        "--without", default="", metavar="FIELD", help="leave it out of the records"
    )
    parser.add_argument("--show", action="store_true", help="print the right causes too")
    options = parser.parse_args()
    verdicts, seconds = Counter(), []
    with tempfile.TemporaryDirectory() as name:
        for model, seed in itertools.product(options.models, range(1, options.seeds + 1)):
            right = build_model(MODELS[model]["code"], [], Path(name))
            crosscheck.assert_identical(right, MODELS[model]["scenario"], seed=seed)
            for bug in MODELS[model]["bugs"]:
                start = time.process_time()
                verdict, text = judge_diagnosis(model, bug, seed, Path(name), options.without)
                seconds.append(time.process_time() - start)
                verdicts[verdict] += 1
                if verdict != "right" or options.show:
                    print(f"{model}, {bug}, seed {seed}: {verdict}. {text}", flush=True)
    print(dict(verdicts), f"median {statistics.median(seconds):.2f} s, most {max(seconds):.2f} s")


if __name__ == "__main__":
    main()
