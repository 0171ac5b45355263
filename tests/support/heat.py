"""A temperature that the flow carries, for the tests of added physics."""

import ufl

from fsi_nsch.forms import Flux, standard


def transport(s):
    carried = s.ddt("T") + ufl.dot(s.v, s.geo.grad(s.T))
    flux = s.par.diffusivity * s.geo.grad(s.T)
    galerkin = (s.test.T * carried + ufl.dot(s.geo.grad(s.test.T), flux)) * s.geo.dx
    return galerkin + s.par.supg * s.supg("T", carried - s.geo.div(flux), s.par.diffusivity)


def heat(**keys):
    """All tests share these forms, which are compiled once."""
    return (
        standard()
        .with_parameters(diffusivity=1.0, supg=1.0, heating=0.0, transfer=0.0)
        .with_field("T", **keys)
        .with_terms(transport)
        .with_boundary_conditions(Flux("T", "wall", lambda s: s.par.heating - s.par.transfer * s.T))
    )
