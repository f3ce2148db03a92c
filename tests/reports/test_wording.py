import math

import pytest

from crosscheck.reports.wording import format_number, format_setting


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((None,), "–"),
        ((math.nan,), "–"),
        ((10025,), "10,025"),
        ((3.91656,), "3.917"),
        ((-0.00123456,), "−0.001235"),
        ((1.5e-9,), "1.5e−09"),
        ((2e30,), "2e+30"),
        ((0.753598, True), "75.4%"),
        ((0.0, True), "0%"),
        ((3.91656, False, 0.25), "3.92"),
        ((1234.56, False, 25.0), "1,235"),
        ((0.753598, True, 0.0012), "75.36%"),
        ((-0.0001, False, 0.5), "0.00"),
    ],
)
def test_numbers(arguments, text):
    assert format_number(*arguments) == text


def test_values_are_written_briefly():
    assert format_setting([{"servers": 2, "length": 60}]) == "[{ servers = 2, length = 60 }]"
    assert format_setting([1.5] * 100_000) == "[" + "1.5, " * 24 + "…]"
    assert len(format_setting("x" * 100_000)) == 240
