"""Builds the documentation site, without the network. Any warning fails the build.

The pages under docs/ are plain Markdown for a git host. This copies them to a temporary folder,
adds the API reference, the gallery and the navigation, and runs Sphinx on that folder.
"""

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from docs_site import offline, pages

PROJECT = Path(__file__).resolve().parents[1]


def build(out: Path) -> None:
    with TemporaryDirectory() as scratch:
        source = Path(scratch, "docs")
        pages.write_all(PROJECT, source)
        command = [
            *(sys.executable, "-m", "sphinx", source, out),
            *("--conf-dir", PROJECT / "tools/docs_site", "--doctree-dir", Path(scratch, "trees")),
            *("--fail-on-warning", "--quiet", "--write-all"),
        ]
        if subprocess.run([str(word) for word in command], check=False).returncode:
            sys.exit("error: Sphinx did not build the site cleanly; see its messages above")
    if remote := offline.remote_resources(out):
        sys.exit("error: the site would load these from the network:\n" + "\n".join(remote))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=PROJECT / "build/site", help="default: build/site"
    )
    out = parser.parse_args().out
    build(out)
    print(f"docs: open {out / 'index.html'}")


if __name__ == "__main__":
    main()
