"""From UFL forms to vectors and matrices in the spline basis."""
