"""Reads the sheets of a spreadsheet as rows of text.

The library calamine does the reading. It gives errors, and formulas with no stored value, as empty
cells, it reads -0:05 as 23:55, and it believes the 0 that XlsxWriter stores for every formula. So
in an xlsx file those cells are looked up in the sheet's own XML, and corrected.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from itertools import islice
from typing import Any

from crosscheck.errors import InputError
from crosscheck.logs.cells import AMBIGUOUS_NUMBER
from crosscheck.logs.column import NOT_CALCULATED
from crosscheck.logs.layout import BATCH_SIZE, CELLS, Batch

# The true text of misread cells, by the number of the row and then of the column.
Corrections = dict[int, dict[int, str]]

ZIP_SIGNATURE = b"PK\x03\x04"  # xlsx, xlsb and ods
OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"  # xls, and a workbook with a password
LARGEST_UNPACKED = 2**30
MOST_CELLS = 50_000_000
# What the standard library raises on a damaged file.
DAMAGE_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    OSError,
    RuntimeError,
    SyntaxError,
    ValueError,
)

# In a sheet's XML: its declared last cell, and a cell with something in it. The groups are the
# column's letters and the row's number.
DECLARED_CORNER = re.compile(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"')
FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,9})"[^<>]*(?<!/)><[^/]')
# An error, a negative value or a formula. A sheet with none of them needs no corrections.
MAY_BE_MISREAD = re.compile(rb"""t=["']e["']|v>-|[<:]f[ >/]""")
# A library that cannot calculate asks the spreadsheet to do so, which drops the request on saving.
ASKS_FOR_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


class DamagedFile(InputError):
    """The file itself cannot be read, so there is no use in trying another of its sheets."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((ZIP_SIGNATURE, OLE_SIGNATURE))


class Workbook:
    def __init__(self, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.archive = None
        with _reporting_damage():
            if data.startswith(ZIP_SIGNATURE):
                self.archive = zipfile.ZipFile(io.BytesIO(data))
                _refuse_oversized(self.archive)
            self.book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [
            sheet for sheet in self.book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet
        ]
        self.sheet_names = [sheet.name for sheet in sheets]
        self.visible_names = [
            sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible
        ]

    def awaits_calculation(self) -> bool:
        """Say whether an xlsx file's formulas may have mere placeholders for values."""
        assert self.archive is not None
        return bool(ASKS_FOR_CALCULATION.search(self.archive.read("xl/workbook.xml")))

    def sheet_xml(self, name: str) -> bytes | None:
        """Return a sheet as it is stored, or None if the workbook is not an xlsx file."""
        from xml.etree.ElementTree import fromstring

        if self.archive is None:
            return None
        paths = self.archive.namelist()
        if "xl/workbook.xml" not in paths:
            return None
        # One part of the archive gives each sheet an id, and another gives each id a path.
        contents = fromstring(self.archive.read("xl/workbook.xml"))
        ids: set[str] = set()
        for sheet in contents.iterfind(".//{*}sheet"):
            if sheet.get("name") == name:
                ids |= {value for attribute, value in sheet.items() if "}id" in attribute}
        for link in fromstring(self.archive.read("xl/_rels/workbook.xml.rels")):
            target = link.get("Target", "").removeprefix("/")
            path = "xl/" + target.removeprefix("xl/")
            if link.get("Id") in ids and path in paths:
                return self.archive.read(path)
        return None


class Sheet:
    """One sheet's rows. `is_corrected` is False if its format hides the cells that are misread."""

    dialects = (CELLS,)

    def __init__(self, workbook: Workbook, name: str) -> None:
        with _reporting_damage():
            xml = workbook.sheet_xml(name)
            self.is_corrected = xml is not None
            self.corrections = _find_corrections(xml, workbook.awaits_calculation()) if xml else {}
            self.sheet = workbook.book.get_sheet_by_name(name)

    def batches(self, dialect: str) -> Iterator[Batch]:
        rows = self._rows()
        while True:
            with _reporting_damage():
                batch = list(islice(rows, BATCH_SIZE))
            if not batch:
                return
            yield batch

    def _rows(self) -> Iterator[list[str]]:
        number = 0
        if self.sheet.start is not None:
            # The rows come from the top of the sheet, but from its first column in use.
            _, first_column = self.sheet.start
            margin = [""] * first_column
            for number, cells in enumerate(self.sheet.iter_rows(), 1):
                yield self._corrected(number, [*margin, *map(cell_text, cells)])
        # To calamine, the sheet ends before any last rows that hold only errors.
        last_number = max(self.corrections, default=0)
        for lost_number in range(number + 1, last_number + 1):
            yield self._corrected(lost_number, [])

    def _corrected(self, row_number: int, cells: list[str]) -> list[str]:
        for column, text in self.corrections.get(row_number, {}).items():
            cells += [""] * (column - len(cells))
            if not cells[column - 1].startswith("-"):  # A negative that was read as one is right.
                cells[column - 1] = text
        return cells


def cell_text(cell: object) -> str:
    """Write a typed cell as a text file would have it."""
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # 1.234 could be read as 1234, and one more digit rules that out.
        if text[-4:-3] == "." and AMBIGUOUS_NUMBER.fullmatch(text):
            return f"{text}0"
        return text
    if isinstance(cell, timedelta) and cell.days < 0:
        return f"-{-cell}"
    return str(cell)


def _find_corrections(xml: bytes, awaits_calculation: bool) -> Corrections:
    from xml.etree.ElementTree import iterparse

    corrections: Corrections = {}
    if not MAY_BE_MISREAD.search(xml):
        return corrections

    def correct(row: int, column: int, text: str) -> None:
        if row * column > MOST_CELLS:
            raise _too_many_cells()
        corrections.setdefault(row, {})[column] = text

    zero_formulas: dict[int, list[int]] = {}  # their rows, by column
    calculated_columns = set()
    row = 0
    for _, element in iterparse(io.BytesIO(xml)):
        _, _, tag = element.tag.rpartition("}")
        if tag != "row":
            continue
        # A row or a cell with no reference, which is the attribute r, follows the one before it.
        row = int(element.get("r", row + 1))
        column = 0
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789")
            if letters:
                column = _column_number(letters.encode())
            else:
                column += 1
            if text := _true_text(cell):
                correct(row, column, text)
            if awaits_calculation and cell.find("{*}f") is not None:
                if cell.findtext("{*}v") == "0":
                    zero_formulas.setdefault(column, []).append(row)
                elif text != NOT_CALCULATED:
                    calculated_columns.add(column)
        element.clear()
    # Where the writer gave other formulas of the column their values, a 0 is a value too.
    for column in zero_formulas.keys() - calculated_columns:
        for row in zero_formulas[column]:
            correct(row, column, NOT_CALCULATED)
    return corrections


def _true_text(cell: Any) -> str | None:
    """Return the text of a cell that calamine may misread, or None for any other."""
    kind = cell.get("t", "n")
    value: str | None = cell.findtext("{*}v")
    if kind == "e":
        return value or "#ERROR"
    if value:
        is_negative_number = kind == "n" and value.startswith("-")
        return value if is_negative_number else None
    is_empty_text = kind == "str" and value is not None
    if is_empty_text or kind == "inlineStr":
        return None
    is_formula = cell.find("{*}f") is not None
    return NOT_CALCULATED if is_formula else None


def _column_number(letters: bytes) -> int:
    """Return 1 for A, 26 for Z, 27 for AA and so on."""
    number = 0
    for letter in letters[:4]:
        place_in_alphabet = letter - ord("A") + 1
        number = 26 * number + place_in_alphabet
    return number


def _refuse_oversized(archive: zipfile.ZipFile) -> None:
    """Refuse a file that would fill the memory. A sheet is held as a full rectangle of cells."""
    unpacked_size = sum(part.file_size for part in archive.infolist())
    if unpacked_size > LARGEST_UNPACKED:
        raise InputError("the workbook unpacks to more than the limit of 1 GiB; save it as CSV")
    for name in archive.namelist():
        if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            continue
        with archive.open(name) as part:
            declared_corner = DECLARED_CORNER.findall(part.read(4096))
        if _area_spanned(declared_corner) > MOST_CELLS:
            # The declared size counts cells that are only formatted, which cost nothing.
            filled_cells = FILLED_CELL.findall(archive.read(name))
            if _area_spanned(filled_cells) > MOST_CELLS:
                raise _too_many_cells()


def _area_spanned(cells: list[tuple[bytes, bytes]]) -> int:
    """Return the size of the rectangle from A1 that takes in `cells`, such as (b"C", b"12")."""
    columns = {letters for letters, _ in cells}
    width = max(map(_column_number, columns), default=0)
    height = max((int(row) for _, row in cells), default=0)
    return width * height


def _too_many_cells() -> InputError:
    return InputError(
        f"a sheet spans more than the limit of {MOST_CELLS:,} cells; "
        "delete stray cells far from the table, or save it as CSV"
    )


@contextmanager
def _reporting_damage() -> Iterator[None]:
    """Turn whatever the libraries raise on a bad workbook into DamagedFile."""
    from python_calamine import CalamineError

    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # A panic in calamine's Rust is no Exception, and its class cannot be imported.
        is_panic = type(error).__name__ == "PanicException"
        if is_panic or isinstance(error, OverflowError):
            raise DamagedFile(
                f"a cell is out of the range of dates and times, or the file is damaged ({error}); "
                "mend the cell, or save the sheet as CSV"
            ) from None
        if isinstance(error, (CalamineError, *DAMAGE_ERRORS)):
            raise DamagedFile(
                f"the file is not a workbook that can be read ({error}); "
                "save it as xlsx with no password, or as CSV"
            ) from None
        raise
