"""Edited copies of a folder of results, for the tests of loading and reporting."""

import json
import shutil

import pyvista

SCALES = {"length": 375e-6, "time": 0.02, "stress": 160.0}


def edited(source, folder, keys=None, **entries):
    """A copy of a folder, with other dotted `keys` in its case and `entries` in its summary."""
    shutil.copytree(source, folder)
    summary = json.loads((folder / "summary.json").read_text()) | entries
    for key, value in (keys or {}).items():
        table, _, name = key.partition(".")
        if not name:
            summary["case"][table] = value
        elif value is None:
            del summary["case"][table][name]
        else:
            summary["case"][table][name] = value
    (folder / "summary.json").write_text(json.dumps(summary))
    return folder


def swap_fluids(folder):
    for path in folder.glob("fields/fluid_*.vtu"):
        mesh = pyvista.read(path)
        mesh["c"] *= -1
        mesh.save(path)
