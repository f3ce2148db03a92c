import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from crosscheck.errors import InputError

LOG = [["Arrival", "Service"], [1, 2]]


def save(folder, corner=(1, 1), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row, cells in enumerate(rows, corner[0]):
            for column, value in enumerate(cells, corner[1]):
                sheet.cell(row, column, value)
    book.save(folder / "log.xlsx")
    return folder / "log.xlsx"


@pytest.mark.parametrize(
    "rows",
    [
        [["Arrival", "Service"], [0, 1.125], [1.1, "0,1"], [900, 1500]],
        [
            ["Front desk"],
            [],
            ["Arrival", "Service"],
            [datetime(2026, 3, 2, 9), timedelta(seconds=67.5)],
            [datetime(2026, 3, 2, 9, 1, 6), time(0, 0, 6)],
            [datetime(2026, 3, 3), timedelta(hours=25)],
        ],
        [
            ["Date", "Time", "Service (s)"],
            [date(2026, 3, 2), time(9), 67.5],
            [date(2026, 3, 2), time(9, 1, 6), 6],
            [date(2026, 3, 3), time(0), 90000],
        ],
    ],
)
def test_typed_cells_give_the_clean_values_exactly(read_trace, tmp_path, rows):
    trace = read_trace(save(tmp_path, log=rows), time_unit="minutes")
    assert trace.arrivals.tolist() == [0, 1.1, 900]
    assert trace.services.tolist() == [1.125, 0.1, 1500]


def test_rows_and_columns_are_counted_from_the_corner_of_the_sheet(read_trace, tmp_path):
    with pytest.raises(InputError, match=r"row 7, column 4 \('Service'\): '-3' is negative"):
        read_trace(save(tmp_path, corner=(5, 3), log=[*LOG, [2, -3]]))


def test_numbers_as_class_names_have_no_decimals(read_trace, tmp_path):
    path = save(tmp_path, log=[["Arrival", "Class"], [1, 2], [2, "x"]])
    assert read_trace(path).class_names == ("2", "x")


def test_the_only_sheet_with_a_log_is_found(read_trace, tmp_path):
    path = save(tmp_path, empty=[], notes=[["Kept by the front desk"]], log=LOG)
    assert read_trace(path).services.tolist() == [2]


def test_among_several_logs_the_sheet_must_be_named(read_trace, tmp_path):
    path = save(tmp_path, monday=LOG, tuesday=[LOG[0], [1, 3]])
    assert read_trace(path, sheet="Tuesday").services.tolist() == [3]
    with pytest.raises(InputError, match=r"'monday', 'tuesday'.*sheet ="):
        read_trace(path)
    with pytest.raises(InputError, match="did you mean 'tuesday'"):
        read_trace(path, sheet="tusday")


def test_a_damaged_workbook_is_refused(read_trace, tmp_path):
    path = save(tmp_path, log=LOG)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="not a workbook that can be read"):
        read_trace(path)


def test_a_stray_cell_in_the_far_corner_does_not_fill_the_memory(read_trace, tmp_path):
    path = save(tmp_path, log=LOG)
    book = openpyxl.load_workbook(path)
    book.active["XFD1048576"] = "x"
    book.save(path)
    with pytest.raises(InputError, match="stray cells"):
        read_trace(path)


def formatted(folder, value, form):
    path = save(folder, log=[*LOG, [2, value], [3, 1]])
    book = openpyxl.load_workbook(path)
    book.active["B3"].number_format = form
    book.save(path)
    return path


@pytest.mark.parametrize("form", ["h:mm:ss", "[h]:mm:ss", "yyyy-mm-dd h:mm", "0.00"])
def test_a_negative_time_is_not_read_as_a_late_hour(read_trace, tmp_path, form):
    with pytest.raises(InputError, match=r"row 3, column 2 .*is negative"):
        read_trace(formatted(tmp_path, -5 / 1440, form), time_unit="minutes")


@pytest.mark.parametrize(("value", "form"), [(1e10, "[h]:mm:ss"), (-1e20, "yyyy-mm-dd")])
def test_a_time_that_overflows_the_reader_is_refused(read_trace, tmp_path, value, form):
    with pytest.raises(InputError, match="out of the range of dates and times"):
        read_trace(formatted(tmp_path, value, form), time_unit="minutes")


@pytest.mark.parametrize("index", [1, 2, 3])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["#N/A", "#REF!"], "column 1 .*'#N/A' is a spreadsheet's error"),
        ([5, "#DIV/0!"], "column 2 .*'#DIV/0!' is a spreadsheet's error"),
        (["=1+1", "=2+2"], "column 1 .*a formula has no stored value"),
    ],
)
def test_errors_and_bare_formulas_are_named_wherever_they_stand(
    read_trace, tmp_path, row, message, index
):
    rows = [*LOG, [2, 2]]
    rows.insert(index, row)
    with pytest.raises(InputError, match=f"row {index + 1}, {message}"):
        read_trace(save(tmp_path, log=rows))


def test_an_error_in_a_column_that_is_not_read_does_no_harm(read_trace, tmp_path):
    path = save(tmp_path, log=[[*LOG[0], "Ratio"], [1, 2, "#DIV/0!"], [2, 3, "=A3/B3"], [3, 4, -1]])
    assert read_trace(path).services.tolist() == [2, 3, 4]


def test_excels_escape_for_a_carriage_return_is_no_part_of_a_name(read_trace, tmp_path):
    """Calamine leaves it in before 0.5.4."""
    path = save(tmp_path, log=[["Arrival", "Class"], [1, "a_x000D_"], [2, "a"]])
    assert read_trace(path).class_names == ("a",)


def replace_in_parts(path, replacements):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in replacements.items():
        (name,) = (name for name, text in parts.items() if old in text)
        parts[name] = parts[name].replace(old, new)
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)


def save_formulas(folder, values):
    """Store formulas as XlsxWriter does: with values, and a request to calculate them."""
    path = save(folder, log=[LOG[0], [1, 101], [2, 102]])
    cells = [f"<f>A2*4</f><v>{value}</v>" for value in values]
    replace_in_parts(path, dict(zip(["<v>101</v>", "<v>102</v>"], cells, strict=True)))
    return path


def test_the_zeros_of_formulas_count_only_once_they_are_calculated(read_trace, tmp_path):
    path = save_formulas(tmp_path, [0, 0])
    with pytest.raises(InputError, match=r"row 2, column 2.*recalculate it"):
        read_trace(path)
    replace_in_parts(path, {'fullCalcOnLoad="1"': ""})
    assert read_trace(path).services.tolist() == [0, 0]


def test_values_that_the_writer_gave_its_formulas_are_read(read_trace, tmp_path):
    assert read_trace(save_formulas(tmp_path, [0, 4])).services.tolist() == [0, 4]


@pytest.mark.parametrize("format_id", [32, 33, 55])
def test_east_asian_time_formats_are_times(read_trace, tmp_path, format_id):
    """Calamine gives bare fractions of a day before 0.9.1."""
    path = save(tmp_path, log=[LOG[0], [time(9), 2], [time(9, 30), 2]])
    replace_in_parts(path, {'numFmtId="21"': f'numFmtId="{format_id}"'})
    assert read_trace(path, time_unit="minutes").arrivals.tolist() == [0, 30]
