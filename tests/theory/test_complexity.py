import pytest
from hypothesis import given
from hypothesis import strategies as st

from qfid import InputError, theory


@given(st.integers(1, 1000), st.floats(1e-3, 0.9), st.floats(1e-3, 1))
def test_order_of_the_rows(rank, epsilon, gap):
    rows = theory.scalings(rank, epsilon, gap=gap)
    assert rows["lower bound"] <= rows["block-encoding"] <= rows["block-encoding from copies"]
    assert rows["block-encoding from copies"] <= min(rows["wang"], rows["spectral"])


def test_exponents():
    assert theory.scalings(4, 0.5) == {
        "wang": pytest.approx(2**66.5),
        "block-encoding": 2**10,
        "block-encoding from copies": 2**23,
        "lower bound": 8,
    }
    assert theory.scalings(4, 0.5, gap=0.5)["spectral"] == 2**47 + 2**45


@pytest.mark.parametrize("arguments", [(0, 0.1), (2, 0), (2**100, 0.1)])
def test_bad_input(arguments):
    with pytest.raises(InputError):
        theory.scalings(*arguments)
