"""Finite elements on splines: kernels, assembly, dof numbering, constraints and partition."""
