import numpy as np
import pytest

from afim.optimize.differences import derivatives, negative_hessian, stencil
from afim.optimize.maximize import Objective, explore, maximize


class Function(Objective):
    def __init__(self, function, scales, bounds=None):
        self.function, self.scales, self.bounds = function, np.array(scales, float), bounds

    def value_and_gradient(self, point, axes, *, precise):
        values = np.array([self.function(each) for each in stencil(point, axes, central=precise)])
        return values[0], derivatives(values, central=precise)

    def axes(self, point):
        return np.diag(self.scales)


def banana(x):
    return -100 * (x[1] - x[0] ** 2) ** 2 - (1 - x[0]) ** 2


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_maximum_does_not_depend_on_units(unit):
    objective = Function(lambda x: banana(x / [unit, 1]), [0.1 * unit, 0.1])
    optimum = maximize(objective, np.array([-1.2 * unit, 1]))
    assert optimum.converged and optimum.scaled_gradient < 1e-3
    assert optimum.point / [unit, 1] == pytest.approx([1, 1], abs=1e-4)


def test_a_maximum_on_a_bound_has_converged():
    objective = Function(banana, [0.1, 0.1], (np.array([-2, -2.0]), np.array([0.5, 2])))
    optimum = maximize(objective, np.zeros(2))
    assert optimum.converged and optimum.scaled_gradient < 1e-3
    assert optimum.point == pytest.approx([0.5, 0.25], abs=1e-6)


def test_steps_out_of_the_domain_are_taken_back():
    objective = Function(lambda x: np.log(x[0]) - 1000 * x[0], [1])
    assert maximize(objective, np.array([0.9])).point == pytest.approx([1e-3], rel=1e-2)
    assert maximize(objective, np.array([-1.0])).value == -np.inf


def test_each_maximum_is_listed_once_with_the_best_first():
    objective = Function(lambda x: x[0] - 10 * (x[0] ** 2 - 1) ** 2, [0.1])
    optima = explore(objective, np.array([[-1.3], [-0.8], [0.7], [1.4]]), 50)
    assert [optimum.point[0] for optimum in optima] == pytest.approx([1.0123, -0.9873], abs=2e-3)


def test_the_hessian_of_a_known_function():
    found = negative_hessian(banana, np.ones(2), np.eye(2), 1e-4)
    assert found == pytest.approx(np.array([[802, -400], [-400, 200]]), rel=1e-5)
