import pytest
from flint import fmpq

from afim.algebra.scalars import format_digits
from afim.display.numbers import format_estimate


@pytest.mark.parametrize("text", ["2567", "-2567", "1000", "256.7", "25.00", "0.001200"])
def test_exact_and_floating_numbers_look_alike_in_one_table(text):
    value = float(text) * 1.00001
    assert format_digits(fmpq(*value.as_integer_ratio()), 4, pad=True) == format_estimate(value, 4) == text


def test_a_whole_number_keeps_its_zeros_and_gains_no_digit():
    assert [format_digits(fmpq(k), 4) for k in (2500, 25671)] == ["2500", "2.567e+4"]
