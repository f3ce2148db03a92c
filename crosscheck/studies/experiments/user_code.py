"""Which code is the user's own, and a fingerprint that changes if what a function does may have.

The fingerprint covers compiled code, so comments and layout do not count. It follows defaults,
closures and global names into the user's own functions, classes and modules, and stops at installed
libraries. Folders store it, so what goes into it, and in what order, is part of their format.
"""

import contextlib
import functools
import gc
import hashlib
import os
import site
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import CodeType, FrameType, FunctionType, GeneratorType, MethodType, ModuleType
from typing import Any, NamedTuple

OUR_PACKAGES = ("crosscheck", "events", "processes")

IGNORED_MEMBERS = (
    "__module__",
    "__doc__",
    "__dict__",
    "__weakref__",
    "__firstlineno__",
    "__slotnames__",
)
# A user's subclass of one of these has code and attributes of its own, beside the contents.
SUBCLASSABLE_TYPES = (list, tuple, set, frozenset, Mapping, functools.partial, property, type)
# With one of these names, code may call what it never names.
DYNAMIC_LOOKUPS = {"globals", "eval", "modules"}
# The search for the user's code in a library's object goes so deep, and not into these types.
SEARCH_DEPTH = 4
UNSEARCHED_TYPES = (FunctionType, ModuleType, type, FrameType, GeneratorType)


class SourceFile(NamedTuple):
    """One of the user's Python files. A folder stores it as a list of the two fields."""

    digest: str
    import_path: str  # from a folder on `sys.path`, as "shop/rates.py"; empty if it is no module


def is_user_module(name: str | None) -> bool:
    """Say whether a module is the user's own: neither ours, nor Python's, nor an installed one."""
    if name in (None, "__main__") or name not in sys.modules:
        return True
    file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
    package = name.partition(".")[0]
    if package in OUR_PACKAGES or not isinstance(file, str):
        return False
    return is_user_file(file)


def is_user_file(file: str) -> bool:
    return file.endswith(".py") and not file.startswith(library_folders())


def is_user_code(value: Any) -> bool:
    """Say whether a value is a function or a class of the user's."""
    return isinstance(value, FunctionType | type) and is_user_module(value.__module__)


def loaded_user_modules() -> list[ModuleType]:
    return [
        module
        for name, module in list(sys.modules.items())
        if is_user_module(name) and getattr(module, "__name__", None) == name
    ]


@functools.cache
def library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    folders += [path for path in sys.path if path.endswith(("site-packages", "dist-packages"))]
    our_root = Path(__file__).parents[3]
    folders += [str(our_root / package) for package in OUR_PACKAGES]
    return tuple(folder + os.sep for folder in folders)


def fingerprint(value: Any) -> str:
    digest = hashlib.sha256()
    for _, text in walk(value):
        digest.update(f"{text},".encode())
    return digest.hexdigest()


def walk(root: Any) -> Iterator[tuple[Any, str]]:
    """Yield all that a value reaches, each with the text that stands for it in the fingerprint."""
    number_by_id: dict[int, int] = {}
    visited: list[Any] = []  # They are kept alive, so that no other value gets the id of one.
    stack = [root]
    while stack:
        value = stack.pop()
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            yield value, ascii(value)
        elif id(value) in number_by_id:
            yield None, f"#{number_by_id[id(value)]}"
        else:
            # Python shares equal tuples as it likes, so their identity must not count.
            if not isinstance(value, tuple | frozenset):
                number_by_id[id(value)] = len(visited)
                visited.append(value)
            parts = list(_parts(value))
            yield value, f"{type(value).__name__}({len(parts)})"
            stack += parts


def _parts(value: Any) -> Iterator[Any]:
    """Yield what a value is made of, as far as that may change what a function does."""
    if isinstance(value, SUBCLASSABLE_TYPES) and is_user_code(type(value)):
        yield type(value)
        yield None if isinstance(value, type) else getattr(value, "__dict__", None)
    if isinstance(value, list | tuple):
        yield from value
    elif isinstance(value, set | frozenset):
        yield from sorted(map(fingerprint, value))
    elif isinstance(value, Mapping):
        yield from value.items()
        if isinstance(value, defaultdict):
            yield from _user_code_among([value.default_factory])
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_consts, value.co_names, value.co_varnames)
    elif isinstance(value, functools.partial):
        yield from (value.func, value.args, value.keywords)
    elif isinstance(value, MethodType):
        yield from (value.__func__, value.__self__)
    elif isinstance(value, property):
        yield from (value.fget, value.fset)
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif isinstance(value, type) and is_user_code(value):
        yield from _class_parts(value)
    elif is_user_code(value):
        yield from _function_parts(value)
    elif hasattr(value, "__wrapped__"):
        yield value.__wrapped__
        yield from (code for code in _user_code_inside(value) if code is not value.__wrapped__)
    elif is_user_code(type(value)):
        yield from (type(value), object.__getstate__(value))
    else:
        yield getattr(value, "__qualname__", None) or _digest_library_object(value)
        yield from _user_code_inside(value)


def _class_parts(cls: type) -> Iterator[Any]:
    yield cls.__bases__
    for name, member in vars(cls).items():
        if name not in IGNORED_MEMBERS and not name.startswith(("__dataclass_", "_abc_")):
            yield name, member


def _function_parts(function: FunctionType) -> Iterator[Any]:
    yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
    for name, attribute in vars(function).items():
        if name != "__wrapped__":
            yield name, attribute
    names = sorted(_names_used(function.__code__))
    if DYNAMIC_LOOKUPS.intersection(names):
        yield from _user_code_among(function.__globals__.values())
    reached = [function.__globals__[name] for name in names if name in function.__globals__]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # The cell is empty.
            reached.append(cell.cell_contents)
    # A name may be an attribute of a module, as in `rates.SPEED`. The list grows as it is read.
    searched_modules = set()
    for value in reached:
        is_module = isinstance(value, ModuleType) and is_user_module(value.__name__)
        if is_module and value not in searched_modules:
            searched_modules.add(value)
            members = vars(value)
            reached += [members[name] for name in names if name in members]
    yield from reached


def _names_used(code: CodeType) -> set[str]:
    """Return the global and attribute names in some code, and in the functions nested in it."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names |= _names_used(constant)
    return names


def _user_code_among(values: Iterable[Any]) -> list[Any]:
    return sorted(filter(is_user_code, values), key=lambda code: code.__qualname__)


def _user_code_inside(library_object: Any) -> list[Any]:
    """Return the user's functions and classes in a library's object, such as a cached_property."""
    found: dict[int, Any] = {}
    level = [library_object]
    for _ in range(SEARCH_DEPTH):
        searchable = [value for value in level if not isinstance(value, UNSEARCHED_TYPES)]
        referents = gc.get_referents(*searchable)
        for value in level:
            if isinstance(value, FunctionType) and not is_user_code(value):
                referents += [value.__closure__, vars(value)]
        new = {id(value): value for value in referents if id(value) not in found}
        found |= new
        level = list(new.values())
    return _user_code_among(found.values())


def _digest_library_object(value: Any) -> str:
    """Return a digest of an array, a table or the like. An open file or a lock has none."""
    import joblib

    from crosscheck.streams.parsing import has_quantiles, parse

    try:
        is_distribution = has_quantiles(value) or hasattr(value, "invert")
        return str(parse(value) if is_distribution else joblib.hash(value))
    except Exception:
        return ""
