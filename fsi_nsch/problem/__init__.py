"""The coupled system of a case: its regions, boundary conditions and mesh motion."""
