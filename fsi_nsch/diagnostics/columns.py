"""The built-in columns of `series.csv`, in order."""

from fsi_nsch.case import Case

SERIES = (
    *("t", "dt", "z_tip", "z_cl", "r_cl", "L_cli", "L_arc", "beta", "theta_a", "Ca_cl", "Ca_tip"),
    *("u_max", "p_inlet", "air_volume", "mass_error", "rim_height", "neck_radius", "Ca_inlet"),
)
CORNERS = ("z_side", "z_corner", "theta_corner")
"""What the series gains in a rectangular channel."""


def built_in_columns(case: Case) -> tuple[str, ...]:
    """Those that the case's geometry has."""
    return SERIES + CORNERS * case.rectangular
