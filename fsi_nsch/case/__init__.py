"""A case: its schema, its TOML file, units, formulas and the examples."""

from fsi_nsch.case.schema import Case

__all__ = ["Case"]
