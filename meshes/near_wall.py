"""How a displacement of the wall moves the nearest lines of the fluid's mesh."""

import numpy as np
from scipy import sparse

from fsi_nsch.meshes.tube import FLUID_SIDES
from fsi_nsch.splines.hierarchy import Space
from fsi_nsch.splines.space import linear_weights

NEAR_LINES = 5


def near_wall_extension(space: Space) -> sparse.csr_matrix:
    """Takes values on the wall to the fluid's control points, fading out over a few lines.

    Newton's corrections of the wall move the mesh by this, since the elastic extension is dense.
    How the mesh moves inside does not change the physics.
    """
    across, along = space.greville().T
    lines = np.ceil(across.max() - across)
    fade = np.maximum(1 - lines / min(NEAR_LINES, lines.max()), 0)
    extension = sparse.diags(fade) @ linear_weights(along, along[space.side(*FLUID_SIDES["wall"])])
    extension.eliminate_zeros()
    return extension.tocsr()
