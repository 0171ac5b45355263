"""Prints the package's dependencies for `pip install -r`, without the package itself."""

import argparse
import tomllib
from pathlib import Path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--without-dolfinx", action="store_true", help="leave out DOLFINx and MPI")
    options = parser.parse_args()
    text = (Path(__file__).resolve().parents[1] / "pyproject.toml").read_text(encoding="utf-8")
    for requirement in tomllib.loads(text)["project"]["dependencies"]:
        if not (options.without_dolfinx and requirement.startswith("dolfinx")):
            print(requirement)


if __name__ == "__main__":
    main()
