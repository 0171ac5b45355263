"""Imports point one way: a package uses only those before it in the order that the manual gives."""

import ast
import re

import pytest
from common import ROOT

FOLDERS = {"fsi_nsch": ROOT / "fsi_nsch", "fsi_nsch.forms": ROOT / "forms"}
FOLDERS["fsi_nsch.meshes"] = ROOT / "meshes"
MODULES = {
    ".".join([package, *path.relative_to(folder).with_suffix("").parts]): path
    for package, folder in FOLDERS.items()
    for path in sorted(folder.rglob("*.py"))
}
del MODULES["fsi_nsch.__init__"]  # It exports from all layers.

_MANUAL = (ROOT / "docs/development/architecture.md").read_text()
_ROWS = re.findall(
    r"^\| (`.*?) \|", _MANUAL.partition("## Packages")[2].partition("\n## ")[0], re.M
)
LAYER = {name: k for k, row in enumerate(_ROWS) for name in re.findall(r"`(\w+)", row)}


def imported(path):
    """The parts of fsi_nsch that a file imports, at its top or inside functions."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "use absolute imports"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        assert "fsi_nsch" not in names, "import from the module that defines the name"
        yield from (name.split(".")[1] for name in names if name.startswith("fsi_nsch."))


@pytest.mark.parametrize("module", MODULES)
def test_imports_point_one_way(module):
    own = module.split(".")[1]
    assert own in LAYER, "add it to the table in architecture.md"
    assert [name for name in imported(MODULES[module]) if LAYER[name] > LAYER[own]] == []


def test_the_manual_lists_only_what_exists():
    assert set(LAYER) == {module.split(".")[1] for module in MODULES}
