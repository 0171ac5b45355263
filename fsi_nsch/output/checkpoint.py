"""The checkpoint file: a NumPy archive of arrays and one JSON text, with no pickles."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fsi_nsch.errors import CaseError
from fsi_nsch.output.folder import CHECKPOINT, replacing
from fsi_nsch.remember import Saved

FORMAT_VERSION = 1


def write_checkpoint(folder: Path, state: Saved) -> None:
    """Replace the checkpoint. If that fails, or is cut short, the old one stays whole."""
    arrays: dict[str, Any] = {}

    def plain(value: Any, path: str) -> Any:
        if isinstance(value, np.ndarray):
            arrays[path] = value
            return {"$array": path}
        if isinstance(value, Mapping):
            return {key: plain(item, f"{path}.{key}") for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item, f"{path}.{number}") for number, item in enumerate(value)]
        return value.item() if isinstance(value, np.generic) else value

    index = json.dumps({"format_version": FORMAT_VERSION, "state": plain(state, "state")})
    with replacing(folder / CHECKPOINT) as file:
        np.savez(file, allow_pickle=False, index=np.frombuffer(index.encode(), "uint8"), **arrays)


def read_checkpoint(folder: Path) -> Saved | None:
    """The state in a folder's checkpoint, or None if it has none."""
    path = folder / CHECKPOINT
    if not path.exists():
        return None
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            index = json.loads(
                archive["index"].tobytes(),
                object_hook=lambda item: archive[item["$array"]] if "$array" in item else item,
            )
        version, state = index["format_version"], index["state"]
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise CaseError(
            f"the checkpoint {path} is damaged ({error}). Put a copy in its place, or remove it "
            "to run again from the start"
        ) from None
    if version != FORMAT_VERSION:
        raise CaseError(
            f"the checkpoint {path} has format {version}, and this fsi-nsch reads only up to "
            f"{FORMAT_VERSION}; install a newer one"
        )
    return state
