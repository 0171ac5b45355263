"""The operators on tensors, against Cartesian ones, and the storage of their components."""

import numpy as np
import pytest
import ufl

from fsi_nsch.forms import components, standard
from fsi_nsch.forms.evaluation import Evaluator
from fsi_nsch.forms.symbols import Symbols


def entries(r, z):
    return [[r * r * z, r * z * z, 0], [r**3, z + r * r, 0], [0, 0, 1 + r * r * z**3]]


def cartesian(point):
    """The same axisymmetric tensor, in axes that are (r, z, φ) on the half-plane φ = 0."""
    x, z, y = point
    r = np.hypot(x, y)
    basis = np.array([[x / r, 0, -y / r], [0, 1, 0], [y / r, 0, x / r]])
    return basis @ np.array(entries(r, z)) @ basis.T


def test_the_gradient_and_the_divergence_of_a_tensor():
    geo, point = Symbols(standard(), "fluid", []).state.geo, np.array([0.7, 1.3, 0])
    tensor = ufl.as_matrix(entries(*geo.x))
    slopes = [(cartesian(point + h) - cartesian(point - h)) / 2e-6 for h in 1e-6 * np.eye(3)]
    exact = np.stack(slopes, axis=-1)

    def at_point(expression):
        return np.array([expression[i](tuple(point[:2])) for i in np.ndindex(expression.ufl_shape)])

    assert at_point(geo.grad(tensor)) == pytest.approx(exact.ravel(), abs=1e-7)
    assert at_point(geo.div(tensor)) == pytest.approx(np.einsum("ijj", exact), abs=1e-7)
    assert Evaluator(tensor)({}, point[None, :2])[0] == pytest.approx(cartesian(point))


@pytest.mark.parametrize("size", components.NAMES)
def test_components_are_stored_and_restored(size):
    stored = np.random.default_rng(0).normal(size=(3, size))
    assert (components.compress(components.expand(stored), size) == stored).all()


def test_a_symmetric_field_refuses_another_tensor():
    tensor = np.array([entries(0.7, 1.3)])
    assert components.compress(tensor, components.TENSOR)[0, 4] == tensor[0, 1, 0]
    with pytest.raises(ValueError, match="does not store"):
        components.compress(tensor, components.SYMMETRIC_TENSOR)
