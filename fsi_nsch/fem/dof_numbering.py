"""One vector for this rank's control values in all regions, and which of them are unknown."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fsi_nsch.arrays import Array, Indices
from fsi_nsch.forms.state import Fields, columns
from fsi_nsch.parallel import Rows
from fsi_nsch.splines.slab import Side, Slab


class DofNumbering:
    """`index[region][function, component]` is a place in the vector of the slabs' control values.

    Where "fluid" and "wall" meet along their first direction, a field that both have takes the
    same places in both, which makes it C⁰ there.
    """

    def __init__(self, slabs: Mapping[str, Slab], fields: Mapping[str, Fields]) -> None:
        self.slabs, self.comm = slabs, slabs["fluid"].comm
        self.columns = {name: columns(fields[name]) for name in slabs}
        # Until they are counted, places are numbered as if one rank held them all.
        self.index: dict[str, Indices] = {}
        start = 0
        for name, slab in slabs.items():
            count = sum(fields[name].values())
            self.index[name] = start + slab.functions[:, None] * count + np.arange(count)
            start += slab.space.size * count
        if "wall" in slabs:
            for field in fields["fluid"].keys() & fields["wall"].keys():
                wetted = slabs["wall"].side(0, 0), self.columns["wall"][field]
                self.index["wall"][wetted] = self.of("fluid", field, (0, 1))
        self.keys = np.unique(np.concatenate([index.ravel() for index in self.index.values()]))
        """For each place, a number that is the same on every rank that holds it."""
        self.index = {name: np.searchsorted(self.keys, index) for name, index in self.index.items()}
        self.size = len(self.keys)
        self.dirichlet = np.zeros(self.size, dtype=bool)
        self.sharing_ranks = np.empty((self.size, 2), dtype=np.int64)
        for name, slab in slabs.items():
            self.sharing_ranks[self.index[name]] = slab.sharing_ranks[:, None]

    def of(self, region: str, field: str, side: Side | None = None) -> Indices:
        """The places of a field, one row for each function of the region or of one side."""
        places = self.index[region][:, self.columns[region][field]]
        return places if side is None else places[self.slabs[region].side(*side)]

    def unknowns(self) -> Indices:
        """For each place, its number among the unknowns; -1 if it is fixed."""
        return np.where(self.dirichlet, -1, np.cumsum(~self.dirichlet) - 1)

    def rows(self, region: str, control: Array) -> Rows:
        """A region's control values for a checkpoint, where they depend on no ranks."""
        slab = self.slabs[region]
        return Rows(slab.functions[slab.owned], control[slab.owned], slab.space.size)

    def by_region(self, arrays: Mapping[str, Array]) -> dict[str, Rows]:
        return {region: self.rows(region, control) for region, control in arrays.items()}

    def by_field(self, values: Array) -> dict[str, dict[str, Rows]]:
        return {
            region: {name: self.rows(region, values[self.of(region, name)]) for name in fields}
            for region, fields in self.columns.items()
        }

    def from_regions(self, saved: Mapping[str, Any]) -> dict[str, Array]:
        """This rank's part of what `by_region` stored."""
        return {region: rows[self.slabs[region].functions] for region, rows in saved.items()}

    def from_fields(self, saved: Mapping[str, Mapping[str, Any]]) -> Array:
        """This rank's part of what `by_field` stored."""
        parts = [
            (self.of(region, name), saved[region][name][self.slabs[region].functions])
            for region, fields in self.columns.items()
            for name in fields
        ]
        values = np.zeros((self.size, *parts[0][1].shape[2:]))
        for places, part in parts:
            values[places] = part
        return values
