"""A mesh in a checkpoint. It is stored whole, since a later release may grade a case otherwise."""

from typing import Any

from fsi_nsch.meshes.adaptive import AdaptiveMesh
from fsi_nsch.meshes.shape import Shape
from fsi_nsch.meshes.tube import TubeMesh
from fsi_nsch.remember import Saved
from fsi_nsch.splines.hierarchy import HierarchicalSpace

_OF_LINES = ("length", "radii", "wall_radii", "upstream", "downstream")


def mesh_state(mesh: TubeMesh | AdaptiveMesh) -> dict[str, Any]:
    if isinstance(mesh, TubeMesh):
        return {"kind": "lines"} | {name: getattr(mesh, name) for name in _OF_LINES}
    return {
        "kind": "levels",
        "radii": mesh.base_radii,
        "heights": mesh.heights,
        "depth": mesh.depth,
        "levels": mesh.fluid.levels.astype("int8"),
    }


def restored_mesh(saved: Saved, shape: Shape | None) -> TubeMesh | AdaptiveMesh:
    if saved["kind"] == "lines":
        return TubeMesh(**{name: saved[name] for name in _OF_LINES}, shape=shape)
    space = HierarchicalSpace(2, saved["depth"], saved["levels"].astype(int))
    return AdaptiveMesh(saved["radii"], saved["heights"], space, saved["depth"], shape)
