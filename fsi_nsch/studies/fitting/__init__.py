"""Fitting keys of a case, and parameters of its physics, to a measurement."""
