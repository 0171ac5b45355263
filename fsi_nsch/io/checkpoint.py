"""The checkpoint file: a NumPy archive of arrays and one JSON text, with no pickles."""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from math import prod
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from fsi_nsch.arrays import Array, Indices
from fsi_nsch.checkpointable import Saved
from fsi_nsch.errors import CaseError
from fsi_nsch.io.folder import CHECKPOINT, replacing
from fsi_nsch.io.migrations import CHECKPOINT_VERSION, migrate
from fsi_nsch.parallel import Rows, funnel

Piece = tuple[str, tuple[int, ...], NDArray[Any]]
"""An array's name, its shape, and some of its rows."""


def write_checkpoint(folder: Path, state: Saved, comm: MPI.Intracomm) -> None:
    """Replace the checkpoint. If that fails, or is cut short, the old one stays whole.

    `Rows` come from all ranks, and all else from the first.
    """
    arrays: dict[str, NDArray[Any] | Rows] = {}

    def plain(value: Any, path: str) -> Any:
        if isinstance(value, np.ndarray | Rows):
            arrays[path] = value
            return {"$rows" if isinstance(value, Rows) else "$array": path}
        if isinstance(value, Mapping):
            return {key: plain(item, f"{path}.{key}") for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item, f"{path}.{number}") for number, item in enumerate(value)]
        return value.item() if isinstance(value, np.generic) else value

    index = json.dumps({"format_version": CHECKPOINT_VERSION, "state": plain(state, "state")})
    arrays["index"] = np.frombuffer(index.encode(), "uint8")

    def pieces() -> Iterator[Piece]:
        for name, array in arrays.items():
            if isinstance(array, Rows):
                shape = (array.count, *array.values.shape[1:])
                yield from ((name, shape, rows) for rows in array.in_order(comm))
            else:
                yield name, array.shape, array

    funnel(comm, pieces(), lambda given: _write(folder / CHECKPOINT, given))


def _write(path: Path, pieces: Iterator[Piece]) -> None:
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        for name, parts in groupby(pieces, lambda piece: piece[0]):
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                for number, (_, shape, rows) in enumerate(parts):
                    if number == 0:
                        header = {"descr": rows.dtype.str, "fortran_order": False, "shape": shape}
                        npy.write_array_header_1_0(member, header)
                    member.write(rows.tobytes())


@dataclass(frozen=True)
class StoredRows:
    """An array in a checkpoint, of which a rank reads only the rows of its own slab."""

    path: Path
    name: str

    def __getitem__(self, numbers: Indices) -> Array:
        """The rows with these numbers, which increase."""
        with zipfile.ZipFile(self.path) as archive, archive.open(f"{self.name}.npy") as member:
            npy.read_magic(member)
            (count, *shape), _, dtype = npy.read_array_header_1_0(member)
            found, size = [], 8192
            for start in range(0, count, size):
                rows = np.frombuffer(member.read(size * prod(shape) * dtype.itemsize), dtype)
                mine = numbers[slice(*np.searchsorted(numbers, [start, start + size]))]
                found.append(rows.reshape(-1, *shape)[mine - start])
        return np.concatenate(found)


def read_checkpoint(folder: Path) -> Saved | None:
    """The state in a folder's checkpoint, migrated to the present format; None if it has none."""
    path = folder / CHECKPOINT
    if not path.exists():
        return None
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:

            def unpack(item: dict[str, Any]) -> Any:
                if "$rows" in item:
                    return StoredRows(path, item["$rows"])
                return archive[item["$array"]] if "$array" in item else item

            if archive.zip is not None and (spoilt := archive.zip.testzip()):
                raise ValueError(f"{spoilt} fails its checksum")
            index = json.loads(archive["index"].tobytes(), object_hook=unpack)
        version, state = index["format_version"], index["state"]
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise CaseError(
            f"the checkpoint {path} is damaged ({error}). Put a copy in its place, or remove it "
            "to run again from the start"
        ) from None
    if version not in range(1, CHECKPOINT_VERSION + 1):
        raise CaseError(
            f"the checkpoint {path} has format {version}, and this fsi-nsch reads only up to "
            f"{CHECKPOINT_VERSION}; install a newer one"
        )
    return migrate(state, version)
