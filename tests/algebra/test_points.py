import sympy
from flint import fmpq, fmpq_mpoly_ctx
from hypothesis import given
from hypothesis import strategies as st

from afim.algebra import ideals
from afim.algebra.algebraic import canonical_key, enclosure, sign, value_at
from afim.algebra.points import real_points

CONTEXT = fmpq_mpoly_ctx.get(("x", 3), "degrevlex")
X, Y, Z = CONTEXT.gens()
TERMS = st.dictionaries(
    st.tuples(*[st.integers(0, 1)] * 3), st.integers(-3, 3).filter(bool), min_size=1, max_size=3
)


def points(*polynomials):
    found = list(real_points(ideals.groebner(polynomials)))
    assert all(value_at(p, point) == 0 for p in polynomials for point in found)
    return found


@given(st.lists(TERMS.map(CONTEXT.from_dict), min_size=1, max_size=3))
def test_bases_are_sympys(polynomials):
    expected = sympy.groebner(
        [str(p) for p in polynomials], *sympy.symbols("x:3"), order="grevlex", domain="QQ"
    )
    assert {sympy.sympify(str(p)) for p in ideals.groebner(polynomials)} == set(expected.exprs)


def test_repeated_complex_and_conjugate_zeros():
    found = points((X**2 - 2) ** 2 * (X**2 + 1), (Y**2 - 2) * (Y - 1) ** 3, (Z - X * Y) ** 2)
    assert len({tuple(map(canonical_key, point)) for point in found}) == len(found) == 6
    assert sorted(round(float(enclosure(point[2], 53)), 6) for point in found) == [
        -2,
        -2,
        -1.414214,
        1.414214,
        2,
        2,
    ]


def test_equal_numbers_in_different_fields_have_equal_keys():
    first = {canonical_key(point[0]) for point in points(X**2 - 2, Y, Z)}
    assert {canonical_key(point[1]) for point in points(X**4 - 2, Y - X**2, Z)} < first


def test_a_sign_is_exact_however_small_the_number():
    root = max((point[0] for point in points(X**2 - 2, Y, Z)), key=sign)
    assert (sign((root - 1) ** 400), sign(root * root - 2), sign(1 / (1 - root) ** 401)) == (1, 0, -1)


def test_saturation_drops_an_isolated_point_and_keeps_a_curve():
    line_and_point = ideals.groebner([Y * (X - 2), Y * (Y - 1), Z])
    assert ideals.saturation(line_and_point, 0, fmpq(2), ideals.groebner) == [Z, Y]
