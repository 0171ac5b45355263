"""Derivatives of splines, from differences in the control net of a mesh that follows a meniscus."""

import numpy as np

from fsi_nsch.arrays import Array
from fsi_nsch.splines import SplineSpace
from fsi_nsch.splines.extruded import ExtrudedSpace
from fsi_nsch.splines.rowwise import RowwiseSpace
from fsi_nsch.splines.slab import Slab


class ControlNet:
    """The whole net, on the finest knots. All ranks must ask for a derivative together."""

    def __init__(self, slab: Slab) -> None:
        assert isinstance(slab.space, SplineSpace | RowwiseSpace | ExtrudedSpace)
        self._slab, self.space = slab, slab.space
        self.lines = [axis.greville() for axis in slab.finest.axes[:-1]]
        """The parametric coordinates of its lines, along each direction across."""

    def _whole(self, control: Array) -> Array:
        """By row, line and column, from this rank's control values."""
        fine = self._slab.whole_fine(control)
        return fine.reshape(*self._slab.finest.shape[::-1], control.shape[1])

    def local(self, net: Array) -> Array:
        """This rank's control values of a whole net, which has its columns last."""
        return self.space.coarsen(net.reshape(-1, net.shape[-1]))[self._slab.functions]

    def gradient(self, control: Array, points: Array) -> Array:
        """About the control values of a scalar's gradient."""
        net = self._whole(np.column_stack([control, points]))
        slopes = np.stack([_differences(net, axis) for axis in range(net.ndim - 1)], axis=-2)
        return self.local(np.linalg.solve(slopes[..., 1:], slopes[..., :1])[..., 0])

    def along_z(self, control: Array, points: Array) -> Array:
        """About the control values of each column's derivative by z."""
        slopes = _differences(self._whole(np.column_stack([control, points[:, 1]])), 0)
        return self.local(slopes[..., :-1] / slopes[..., -1:])


def _differences(net: Array, axis: int) -> Array:
    """Central ones of fourth order, and of a lower order within two points of an edge."""
    net = net.swapaxes(0, axis)
    found = np.gradient(net, axis=0)
    found[2:-2] = (8 * (net[3:-1] - net[1:-3]) - (net[4:] - net[:-4])) / 12
    return found.swapaxes(0, axis)
