"""B-splines on DOLFINx by extraction (Kamensky and Bazilevs, tIGAr, 2019). It has no physics."""

from fsi_nsch.splines.space import SplineSpace

__all__ = ["SplineSpace"]
