"""The user's source files behind a function's results, so that an edit to one is noticed.

They are the files of the code that the function reaches, those that are executed while it runs, and
the loaded modules that any of these names. The script or notebook that makes the call is left to
`fingerprint`, since it also holds what may change freely, such as the workers and the outputs.
"""

import ast
import functools
import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from crosscheck.studies.experiments.sums import Chunk
from crosscheck.studies.experiments.user_code import (
    SourceFile,
    is_user_code,
    is_user_file,
    is_user_module,
    library_folders,
    loaded_user_modules,
    walk,
)

CALLING_MODULES = ("__main__", "__mp_main__")
# With one of these, code may use a module that it never names.
DYNAMIC_IMPORTS = {"import_module", "__import__"}


class Contents(NamedTuple):
    """What a file holds, comments and layout aside."""

    digest: str
    words: frozenset[str]


# A file's contents are remembered until it is executed again, as its code stays in memory so long.
_contents_when_loaded: dict[str, Contents | None] = {}
# For each chunk that is being made, the set that collects the files executed meanwhile.
_collectors: dict[int, set[str]] = {}


@functools.cache
def install_audit_hook() -> None:
    """From now on, notice each file that is executed. Python has no way to remove such a hook."""

    def on_audit_event(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "exec":
            return
        name = getattr(arguments[0], "co_filename", "")
        if is_user_file(name):
            file = os.path.abspath(name)
            _contents_when_loaded.pop(file, None)
            for executed in list(_collectors.values()):
                executed.add(file)

    library_folders()  # Finding them imports, which must not happen inside the hook.
    sys.addaudithook(on_audit_event)


def _read_contents(file: str | Path) -> Contents | None:
    try:
        source = Path(file).read_bytes()
        text = ast.unparse(ast.parse(source))
    except OSError:
        return None
    except (SyntaxError, ValueError, RecursionError):
        text = source.decode(errors="replace")
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()
    return Contents(digest, frozenset(re.findall(r"\w+", text)))


@dataclass(frozen=True)
class Sources:
    """Finds the source files of a function, on whatever machine runs it.

    The search starts from the `files` of the code that the function reaches, and from the `words`
    in that code, which may name modules. Paths are given from the folder `home`.
    """

    home: str
    files: frozenset[str]
    words: frozenset[str]

    @classmethod
    def of(cls, function: Any, arguments: Any) -> "Sources":
        files: set[str] = set()
        words: set[str] = set()
        for value, _ in walk([function, arguments]):
            if isinstance(value, CodeType):
                strings = [constant for constant in value.co_consts if isinstance(constant, str)]
                words.update(re.findall(r"\w+", " ".join([*value.co_names, *strings])))
            elif isinstance(value, ModuleType) and is_user_module(value.__name__):
                words.update(value.__name__.split("."))
            elif is_user_code(value):
                words.update(str(value.__module__).split("."))
                if isinstance(value, FunctionType) and value.__module__ not in CALLING_MODULES:
                    files.add(os.path.abspath(value.__code__.co_filename))
        code = getattr(function, "__code__", None)
        file = getattr(code, "co_filename", "")
        has_file = os.path.isfile(file) and is_user_file(file)
        home = os.path.dirname(file) if has_file else ""
        return cls(os.path.abspath(home), frozenset(files), frozenset(words))

    def loaded_files(self, executed: Iterable[str] = ()) -> dict[str, SourceFile]:
        """Return, by their paths from `home`, the source files as this process loaded them."""
        module_names = {
            os.path.abspath(module.__file__): module.__name__.split(".")
            for module in loaded_user_modules()
            if module.__name__ not in CALLING_MODULES and module.__file__
        }
        found: dict[str, SourceFile] = {}
        words = set(self.words)
        files = set(self.files).union(executed)
        searched: set[str] = set()
        # Each file brings more words, and a word may name another module.
        while True:
            may_import_any = words & DYNAMIC_IMPORTS
            for file, name_parts in module_names.items():
                if may_import_any or name_parts[-1] in words:
                    files.add(file)
            if files == searched:
                return found
            for file in filter(is_user_file, files - searched):
                if file not in _contents_when_loaded:
                    _contents_when_loaded[file] = _read_contents(file)
                if contents := _contents_when_loaded[file]:
                    words |= contents.words
                    import_path = _import_path(file, module_names.get(file, []))
                    found[self._path_from_home(file)] = SourceFile(contents.digest, import_path)
            searched = set(files)

    def _path_from_home(self, file: str) -> str:
        is_on_same_drive = Path(file).anchor == Path(self.home).anchor
        path = os.path.relpath(file, self.home) if is_on_same_drive else file
        return Path(path).as_posix()

    def track(self, simulate: Callable[..., Chunk], *arguments: Any) -> Chunk:
        """Make a chunk, and note in it the files that were used on this machine."""
        install_audit_hook()
        executed: set[str] = set()
        _collectors[id(executed)] = executed
        try:
            chunk = simulate(*arguments)
        finally:
            del _collectors[id(executed)]
        chunk.sources = self.loaded_files(executed)
        return chunk

    def current_digest(self, path: str, import_path: str) -> str | None:
        """Return the digest of what an import would now find, or else of the file at the path."""
        candidates = [Path(folder, import_path) for folder in sys.path] if import_path else []
        for file in [*candidates, Path(self.home, path)]:
            if contents := _read_contents(file):
                return contents.digest
        return None


def _import_path(file: str, name_parts: list[str]) -> str:
    """Return the end of a module's path: "shop/rates.py" for shop.rates, or "shop/__init__.py"."""
    parts = Path(file).parts
    depth = len(name_parts)
    if parts[-1] == "__init__.py":
        depth += 1
    return "/".join(parts[len(parts) - depth :])
