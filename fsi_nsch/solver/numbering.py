"""One vector for the control values of all regions, and which of them are unknown."""

from collections.abc import Mapping

import numpy as np

from fsi_nsch.arrays import Array, Indices
from fsi_nsch.forms.state import Fields, columns
from fsi_nsch.splines.hierarchy import Space
from fsi_nsch.splines.patch import Side


class Numbering:
    """`index[region][function, component]` is a place in the vector of all control values.

    Where "fluid" and "wall" meet along their first direction, a field that both have takes the
    same places in both, which makes it C⁰ there.
    """

    def __init__(self, spaces: Mapping[str, Space], fields: Mapping[str, Fields]) -> None:
        self._spaces = spaces
        self.columns = {name: columns(fields[name]) for name in spaces}
        # Rows of control points are numbered in turn, so a slab of cells has a range of places.
        rows = {n: s.greville()[:, 1].repeat(sum(fields[n].values())) for n, s in spaces.items()}
        places = np.concatenate(list(rows.values())).argsort(kind="stable").argsort()
        self.index: dict[str, Indices] = {}
        for name, space in spaces.items():
            mine, places = np.split(places, [len(rows[name])])
            self.index[name] = mine.reshape(space.size, -1)
        if "wall" in spaces:
            for field in fields["fluid"].keys() & fields["wall"].keys():
                wetted = spaces["wall"].side(0, 0), self.columns["wall"][field]
                self.index["wall"][wetted] = self.of("fluid", field, (0, 1))
        used = np.unique(np.concatenate([index.ravel() for index in self.index.values()]))
        self.index = {name: np.searchsorted(used, index) for name, index in self.index.items()}
        self.size = len(used)
        self.fixed = np.zeros(self.size, dtype=bool)

    def of(self, region: str, field: str, side: Side | None = None) -> Indices:
        """The places of a field, one row for each function of the region or of one side."""
        places = self.index[region][:, self.columns[region][field]]
        return places if side is None else places[self._spaces[region].side(*side)]

    def by_field(self, values: Array) -> dict[str, dict[str, Array]]:
        """Values for all places as those of each region's fields, which no numbering changes."""
        return {
            region: {name: values[self.of(region, name)] for name in fields}
            for region, fields in self.columns.items()
        }

    def joined(self, fields: Mapping[str, Mapping[str, Array]]) -> Array:
        """The inverse of `by_field`."""
        values = np.zeros((self.size, *fields["fluid"]["v"].shape[2:]))
        for region, columns_of in self.columns.items():
            for name in columns_of:
                values[self.of(region, name)] = fields[region][name]
        return values

    def unknowns(self) -> Indices:
        """For each place, its number among the unknowns; -1 if it is fixed."""
        return np.where(self.fixed, -1, np.cumsum(~self.fixed) - 1)
