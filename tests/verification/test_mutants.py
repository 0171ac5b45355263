"""Every term is guarded: dropping it, or flipping its sign, makes some test fail."""

from dataclasses import replace
from functools import wraps

import harness
import manufactured
import pytest
import test_exact_flows
import test_manufactured
import test_statics
import test_vms
from dolfinx import fem

from fsi_nsch.errors import StepFailure
from fsi_nsch.forms import standard
from fsi_nsch.forms.geometry import Axisymmetric
from fsi_nsch.forms.physics import GROUPS

TERMS = [term.__name__ for term in standard().terms]

# These sit in the geometry, and so in many terms at once. Each is changed in one place at a time:
# in the fluid or the wall, on a test function or on a field.
GEOMETRY = [
    "hoop_force",
    "hoop_strain of fluid v",
    "hoop_strain of fluid test",
    "hoop_strain of wall u",
    "hoop_strain of wall test",
    "mesh_transport of fluid v",
    "mesh_transport of fluid c",
    "mesh_transport of wall u",
    "mesh_transport of wall v",
]


def mutated_physics(mutant, factor):
    """Every term gets a constant factor, so that all mutants share their compiled forms."""

    def scale(name, geo):
        return fem.Constant(geo.cells.ufl_domain(), factor if name == mutant else 1.0)

    def wrap(term):
        return wraps(term)(lambda s, *rest: scale(term.__name__, s.geo) * term(s, *rest))

    def name_of(geo, expression):
        region = "wall" if "outside" in geo.sides else "fluid"
        component = expression[0] if expression.ufl_shape else expression
        source, index = component.ufl_operands
        if type(source).__name__ == "Argument":
            return f"{region} test"
        return f"{region} " + {"fluid": "vvpcm", "wall": "vvuu"}[region][int(index[0])]

    class Geometry(Axisymmetric):
        def hoop_force(self, tensor):
            return scale("hoop_force", self) * super().hoop_force(tensor)

        def hoop_strain(self, vector):
            return scale(f"hoop_strain of {name_of(self, vector)}", self) * super().hoop_strain(
                vector
            )

        def mesh_transport(self, f):
            return scale(f"mesh_transport of {name_of(self, f)}", self) * super().mesh_transport(f)

    plain = standard()
    groups = {group: tuple(map(wrap, getattr(plain, group))) for group in GROUPS}
    return replace(plain, geometry=Geometry, **groups)


GUARDS = {
    "VMS formula": test_vms.test_the_vms_terms_are_those_of_the_model,
    "coupled manufactured solution": lambda: test_manufactured.test_order_in_space("coupled"),
    "Laplace pressure": test_statics.test_the_walls_own_tension_holds_the_pressure_of_laplace,
    "slip flow": test_exact_flows.test_a_pressure_drives_poiseuille_flow_that_slips,
    "Torricelli": test_exact_flows.test_a_reservoir_drives_a_frictionless_flow_at_torricellis_speed,
}


def first_failure(monkeypatch, mutant, factor):
    for module in (harness, manufactured, test_statics):
        monkeypatch.setattr(module, "standard", lambda: mutated_physics(mutant, factor))
    for name, guard in GUARDS.items():
        try:
            guard()
        except (AssertionError, StepFailure) as failure:
            return f"{name} ({type(failure).__name__})"
    return None


@pytest.mark.slow
def test_the_guards_pass_without_a_mutation(monkeypatch):
    assert first_failure(monkeypatch, None, 1.0) is None


@pytest.mark.slow
@pytest.mark.parametrize("factor", [0.0, -1.0], ids=["dropped", "flipped"])
@pytest.mark.parametrize("mutant", TERMS + GEOMETRY)
def test_a_mutant_is_caught(monkeypatch, mutant, factor):
    caught = first_failure(monkeypatch, mutant, factor)
    print(f"\n{mutant} times {factor:g}: {caught}")
    assert caught is not None
