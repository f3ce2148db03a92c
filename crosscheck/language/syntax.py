"""From the text of a pathway's steps to Python's own syntax tree, and messages that quote it."""

import ast
import re
import textwrap
import warnings
from dataclasses import dataclass

from crosscheck import limits
from crosscheck.errors import InputError
from crosscheck.formatting import clipped

# What web pages and word processors make of spaces, quotes and minus signs.
PASTED = str.maketrans("\u00a0\u202f\u201c\u201d\u2018\u2019\u2212", "  \"\"''-", "\u200b\ufeff")
TOO_DEEP = (
    f"blocks and expressions may be nested {limits.NESTING} deep, where each elif and each "
    "operator in a row counts as a level; split it into several steps"
)
TOO_LARGE = "this number is too large"


@dataclass(frozen=True)
class SourceText:
    """The steps of one pathway, as the user wrote them."""

    pathway: str
    text: str

    def syntax_tree(self) -> list[ast.stmt]:
        """Return the statements, or raise InputError. They are never compiled or evaluated."""
        lines = split_lines(self.text.translate(PASTED))
        cleaned = textwrap.dedent("\n".join(lines))
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(cleaned).body
        except (SyntaxError, ValueError) as error:
            message = self.describe_syntax_error(error)
        except (RecursionError, MemoryError):
            message = self.message(self.longest_line(), TOO_DEEP)
        raise InputError(message)

    def message(self, line: int, problem: str) -> str:
        """Return a message about one line, which it names and quotes."""
        heading = f"pathway {self.pathway}, line {line}: {problem}"
        lines = split_lines(self.text)
        quoted = lines[line - 1].strip() if 0 < line <= len(lines) else ""
        if not quoted:
            return heading
        shown = [letter if letter.isprintable() else " " for letter in clipped(quoted, 100)]
        return f"{heading}\n    {''.join(shown)}"

    def describe_syntax_error(self, error: SyntaxError | ValueError) -> str:
        line = getattr(error, "lineno", None)
        if not line:  # Python names no line for a null character.
            before_null = self.text.partition("\0")[0]
            line = len(split_lines(before_null))
        problem = getattr(error, "msg", str(error))
        return self.message(line, TOO_LARGE if "Exceeds the limit" in problem else problem)

    def longest_line(self) -> int:
        """Return the likeliest line to have overwhelmed Python's parser, which does not say."""
        lengths = [len(line) for line in split_lines(self.text)]
        return lengths.index(max(lengths)) + 1


def split_lines(text: str) -> list[str]:
    return re.split("\r\n|\r|\n", text)
