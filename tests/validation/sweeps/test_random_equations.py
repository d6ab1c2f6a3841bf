"""The random family of equations, and sweeps of the identification matrix."""

import hashlib
import json

import pytest
import written

import afim
from afim.model import roots
from afim.model.model import form_of
from afim.validation.sweeps.random_models import random_model
from afim.validation.sweeps.shapes import read_shapes

pytestmark = pytest.mark.thorough


def drawn(text, count=12):
    (shape,) = read_shapes(text)
    return [random_model(shape, 0, index)[0] for index in range(count)]


def test_seeds_draw_what_the_first_release_drew():
    shapes = [*read_shapes(None), *read_shapes("symbolic")]
    models = [random_model(shape, 7, index)[0].to_dict() for shape in shapes for index in range(20)]
    digest = hashlib.sha256(json.dumps([shapes, models], sort_keys=True).encode())
    assert digest.hexdigest()[:16] == "c3b4635b5f087de6"


def test_the_family_has_all_that_equations_can():
    forms = list(map(form_of, drawn("equations", 40)))
    assert all(any(cell.key == "covariance" for row in form.jacobian for cell in row) for form in forms)
    for feature in (
        lambda form: len(form.variables) > form.dimension,
        lambda form: len(form.covariance) > form.dimension,
        lambda form: (
            form.dimension == 2 and 0 not in (form.ar[0].values[0][0][1], form.ar[0].values[0][1][0])
        ),
        lambda form: "c" in form.parameters,
        lambda form: not roots.unit_root_factor(form).is_one(),
    ):
        assert 0 < sum(map(feature, forms)) < len(forms)


def test_its_traits():
    assert sum(afim.check(model).identifiable for model in drawn("equations:trait=plain")) >= 9
    planted = drawn("equations:trait=singular,h=1,e=1,p=2,q=0", 16)
    assert not any(afim.check(model).identifiable for model in planted)
    assert {name for model in planted for name in model.parameters} >= {"twin", "var_twin", "w", "s"}
    for form in map(form_of, drawn("equations:trait=integrated")):
        assert roots.unit_root_factor(form).degree() > 0
        assert not roots.unit_root_parameters(form)
    for form in map(form_of, drawn("equations:trait=repeated,h=1,e=1")):
        assert max(power for _, power in roots.ar_determinant(form).factor()[1]) >= 2
    for form in map(form_of, drawn("equations:trait=boundary,h=1,e=1,digits=2")):
        assert min(abs(root) for root, _ in roots.ar_determinant(form).complex_roots()) < 1.0011
    assert all(model.values["x1_2"] == 0 for model in drawn("equations:trait=zero,h=1,p=2"))


def test_a_large_shape_is_still_drawn():
    (model,) = drawn("equations:n=4,h=6,e=0,p=3,digits=1", 1)
    assert len(form_of(model).variables) >= 10
    assert "AFIM BEGIN" in afim.script(model, "symengine")


def test_engines_agree_on_both_quantities(cli, tmp_path):
    common = ("sweep", "--random", 12, "--backends", "symengine", "-j", 1, "--json", "-o", tmp_path / "a.csv")
    square = ("--shape", "equations:e=0")
    outcome = cli(*common, *square)
    assert (outcome.code, outcome.json["agreeing"], outcome.json["quantity"]) == (0, 12, "information")
    assert "not written by this sweep" in cli(*common, *square, "--quantity", "identification").err
    (tmp_path / "a.csv").unlink()
    outcome = cli(*common, "--shape", "equations", "--shape", "varmax", "--quantity", "identification")
    assert (outcome.code, outcome.json["agreeing"], outcome.json["quantity"]) == (0, 12, "identification")


def test_what_the_identification_matrix_cannot_see_is_no_disagreement():
    models = [written.OTHERS["not-invertible"]().substitute(m=1), afim.carma([2])]
    edge, continuous = afim.sweep(models, backends="native", quantity="identification", jobs=1)
    assert (edge["status"], edge["agree"], edge["rank"]) == ("ok", True, 2)
    assert {run["status"] for run in continuous["runs"]} == {"unsupported"}
    assert "carma" not in [shape.family for shape in read_shapes(None, discrete=True)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"quantity": "identification"}, "name some"),
        ({"quantity": "spectrum", "backends": "sympy"}, "unknown quantity"),
        ({"quantity": "identification", "backends": "sympy", "shapes": "carma"}, "continuous time"),
        ({"shapes": "arma:trait=integrated"}, "has the trait integrated"),
        ({"shapes": "equations:n=100,h=100"}, "201 equations"),
        ({"shapes": "equations:p=900"}, "lags are too long"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(afim.InputError, match=message):
        afim.sweep(random=1, **keys)
