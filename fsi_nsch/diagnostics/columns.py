"""The built-in columns of `series.csv`, in order."""

SERIES = (
    *("t", "dt", "z_tip", "z_cl", "r_cl", "L_cli", "L_arc", "beta", "theta_a", "Ca_cl", "Ca_tip"),
    *("u_max", "p_inlet", "air_volume", "mass_error", "rim_height", "neck_radius", "Ca_inlet"),
)
