"""The kernels that run across cells agree with DOLFINx's own assembly of the same form."""

import numpy as np
import pytest
import ufl
from dolfinx import fem
from scipy import sparse

from fsi_nsch.fem.compiler import compile_form
from fsi_nsch.fem.kernel import Kernel
from fsi_nsch.fem.matrix import Sparsity
from fsi_nsch.fem.patch import Patch
from fsi_nsch.meshes.tube import FLUID_SIDES
from fsi_nsch.splines import SplineSpace
from fsi_nsch.splines.slab import Slab


def test_every_kind_of_operator_on_cells_that_do_not_fill_the_lanes():
    random, patch = np.random.default_rng(0), Patch(Slab(SplineSpace.uniform(2, [5, 3])))
    patch.move(patch.slab.greville() + random.uniform(-0.1, 0.1, (patch.slab.size, 2)))
    space, (dx, ds) = patch.function_space(2), patch.measures(FLUID_SIDES, 3)
    u, w, k = fem.Function(space), ufl.TestFunction(space), fem.Constant(patch.mesh, 0.3)
    patch.assign(u, random.uniform(-1, 1, (patch.slab.size, 2)))
    a, b = u
    test = ufl.Or(ufl.And(a > 0, ufl.Not(b >= k)), ufl.eq(k, 1))
    law = ufl.conditional(test, ufl.tanh(a), abs(b) ** 1.5) + ufl.max_value(a, k) * ufl.exp(b)
    law += ufl.atan2(a, 2 + b) + ufl.min_value(0, b) * ufl.sqrt(2 + a) + ufl.sign(a) * ufl.erf(b)
    outward = ufl.dot(w, ufl.FacetNormal(patch.mesh))
    form = (law * w[0] + a.dx(0) * w[1].dx(1)) * dx + a * b * outward * (ds["wall"] + ds["inlet"])

    expected = fem.assemble_vector(compile_form(form, "test")).array.reshape(-1, 2)
    assert Kernel.of(patch, form, "test").vector() == pytest.approx(patch.restriction @ expected)

    slope, sparsity = ufl.derivative(form, u), Sparsity(patch)
    blocks = sparsity.assemble(Kernel.of(patch, slope, "test"))
    starts = np.searchsorted(sparsity.rows, np.arange(patch.slab.size + 1))
    extraction = np.kron(patch.extraction.toarray(), np.eye(2))
    expected = extraction.T @ fem.assemble_matrix(compile_form(slope, "test")).to_dense()
    found = sparse.bsr_matrix((blocks, sparsity.columns, starts)).toarray()
    assert found == pytest.approx(expected @ extraction)
