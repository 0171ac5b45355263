"""Writes the site's sources: the manual's pages, the generated ones, and the navigation."""

import os
import shutil
from pathlib import Path

from docs_site import api, gallery, markdown

SECTIONS = ("guide", "theory", "reference", "validation", "development")


class Sources:
    """The folder that Sphinx reads, filled from the checkout `project`."""

    def __init__(self, project: Path, folder: Path) -> None:
        self.project, self.folder = project, folder

    def write(self, name: str, text: str) -> None:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")

    def add_page(self, name: str, text: str, origin: Path, ending: str = "") -> None:
        """Write a page whose links are relative to the folder `origin` of the checkout."""

        def new_path(path: str) -> str:
            target = Path(os.path.normpath(origin / path))
            if not (target.exists() and target.is_relative_to(self.project)):
                return path  # Sphinx reports it.
            return os.path.relpath(self._counterpart(target), Path(name).parent)

        self.write(name, markdown.with_links(text, new_path) + ending)

    def _counterpart(self, target: Path) -> str:
        """What stands for a file or folder of the checkout. Source code gets a page of its own."""
        name = target.relative_to(self.project).as_posix()
        if name == "README.md":
            return "index.md"
        if name == "demos":
            return "gallery/index.md"
        if target in gallery.demos(self.project):
            return f"gallery/{target.stem}.md"
        if name.startswith("docs/") and target.is_file():
            return name.removeprefix("docs/")
        heading = f"---\norphan: true\nnosearch: true\n---\n\n# `{name}`\n\n"
        if target.is_dir():
            files = [f"- [{x.name}]({x.name})\n" for x in sorted(target.glob("[!_.]*.py"))]
            self.add_page(f"source/{name}.md", heading + "".join(files), target)
        else:
            self.write(f"source/{name}.md", heading + markdown.listing(target))
        return f"source/{name}.md"


def _section_pages(project: Path, section: str, readme: str) -> list[str]:
    """The section's pages, in the order of the README's table. Those that it lacks come last."""
    table = readme.partition("## Manual")[2]
    names = [f"{section}/{path.name}" for path in sorted(project.glob(f"docs/{section}/*.md"))]
    return sorted(names, key=lambda name: (name not in table, table.find(name)))


def write_all(project: Path, folder: Path) -> None:
    sources, docs = Sources(project, folder), project / "docs"
    shutil.copytree(docs, folder)
    for path in docs.rglob("*.md"):
        text = path.read_text(encoding="utf-8")
        sources.add_page(path.relative_to(docs).as_posix(), text, path.parent)

    demos = gallery.demos(project)
    for demo in demos:
        sources.add_page(f"gallery/{demo.stem}.md", gallery.page(demo), demo.parent)
    contents = markdown.navigation(demo.stem for demo in demos)
    sources.add_page("gallery/index.md", gallery.index(project), project / "demos", contents)

    for module in api.MODULES:
        sources.write(f"api/{module}.rst", api.page(module))

    readme = (project / "README.md").read_text(encoding="utf-8")
    entries = {section: _section_pages(project, section, readme) for section in SECTIONS}
    entries["guide"].append("gallery/index")
    entries["reference"] += [f"api/{module}.rst" for module in api.MODULES]
    contents = "".join(markdown.navigation(entries[name], name.title()) for name in SECTIONS)
    sources.add_page("index.md", readme, project, contents)
