"""The gallery: a page for each demo, from its docstring, its picture and its source.

Links are relative to demos/, like those in the docstrings.
"""

import ast
from pathlib import Path

from docs_site.markdown import listing


def demos(project: Path) -> list[Path]:
    """In the order of the README's table. Those that it lacks come last."""
    table = (project / "README.md").read_text(encoding="utf-8").partition("## Demos")[2]
    found = sorted(project.glob("demos/[!_]*.py"))
    return sorted(found, key=lambda x: (f"`{x.stem}`" not in table, table.find(f"`{x.stem}`")))


def _title_and_text(demo: Path) -> tuple[str, str]:
    docstring = ast.get_docstring(ast.parse(demo.read_text(encoding="utf-8")))
    if not docstring:
        raise SystemExit(f"error: {demo} needs a docstring, whose first line is its title")
    title, _, text = docstring.partition("\n")
    return title.lstrip("# ").removesuffix("."), text.strip()


def _picture(demo: Path, description: str) -> str:
    path = f"../docs/images/gallery/{demo.stem}.png"
    return f"![{description}]({path})" if (demo.parent / path).exists() else ""


def page(demo: Path) -> str:
    title, text = _title_and_text(demo)
    parts = [f"# {title}", text, _picture(demo, title)]
    parts += ["## Source", f"Run it as `./run python demos/{demo.name}`.", listing(demo)]
    if (case := demo.with_suffix(".toml")).exists():
        parts += [f"Its case is `demos/{case.name}`:", listing(case)]
    return "\n\n".join(parts) + "\n"


def index(project: Path) -> str:
    items = [
        f"- {_picture(demo, demo.stem)}[{_title_and_text(demo)[0]}]({demo.name})"
        for demo in demos(project)
    ]
    return "\n".join(["# Gallery", "", "```{container} gallery", *items, "```", ""])
