"""Compile `events/` with mypyc, or leave it interpreted where that cannot be done."""

import os
import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError


def extensions() -> list[Extension]:
    # An extension beside an editable source would go on running the old code after an edit.
    if os.environ.get("CROSSCHECK_COMPILE") == "0" or "editable_wheel" in sys.argv:
        return []
    if not {"bdist_wheel", "build", "build_ext", "install"} & set(sys.argv):
        return []
    from mypyc.build import mypycify

    modules = sorted(str(p) for p in Path("events").rglob("*.py") if p.name != "__init__.py")
    found = mypycify(["--config-file=", *modules], group_name="events._compiled", debug_level="0")
    if sys.platform != "win32":
        for extension in found:
            extension.extra_compile_args = [
                *extension.extra_compile_args,
                "-ffp-contract=off",  # a fused multiply-add rounds differently from Python
                "-fvisibility=hidden",  # lets calls between the modules be inlined
                "--param=max-inline-insns-auto=120",  # error paths make short methods look long
                "--param=inline-unit-growth=100",
                "-Wno-error",  # a new compiler's warning is no reason to run interpreted
            ]
    return found


class BuildAllOrNothing(build_ext):
    """Without a working C compiler, install the same source interpreted."""

    def run(self) -> None:
        self.remove_built()
        try:
            super().run()
        except (BaseError, CCompilerError, OSError) as error:
            print(f"events/ is not compiled, and will run interpreted: {error}", file=sys.stderr)
            self.remove_built()
            self.extensions = []

    def remove_built(self) -> None:
        for path in list(Path(self.build_lib, "events").rglob("*")):
            if path.suffix in (".so", ".pyd"):
                path.unlink()


setup(ext_modules=extensions(), cmdclass={"build_ext": BuildAllOrNothing})
