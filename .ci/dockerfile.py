"""Reads a one-stage Dockerfile, and the files that its .dockerignore lets through."""

import json
import re
import shlex
from dataclasses import dataclass, field
from pathlib import Path
from string import Template

DEFAULT_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"


@dataclass
class Settings:
    """What the instructions so far say about how a command runs."""

    env: dict[str, str] = field(default_factory=lambda: {"PATH": DEFAULT_PATH})
    user: str = "0:0"
    workdir: str = "/"
    entrypoint: list[str] = field(default_factory=list)
    cmd: list[str] = field(default_factory=list)

    def apply(self, word: str, rest: str) -> None:
        match word:
            case "ENV":
                pairs = [item.split("=", 1) for item in shlex.split(rest)]
                self.env |= {name: Template(value).substitute(self.env) for name, value in pairs}
            case "USER":
                self.user = rest
            case "WORKDIR":
                self.workdir = str(Path(self.workdir, rest))
            case "ENTRYPOINT":
                self.entrypoint = json.loads(rest)
            case "CMD":
                self.cmd = json.loads(rest)
            case _:
                raise ValueError(f"cannot replay {word} {rest}")


def instructions(project: Path) -> list[tuple[str, str]]:
    """Each instruction's first word, and the rest of it."""
    lines = (project / "Dockerfile").read_text().splitlines()
    text = "\n".join(line for line in lines if line.strip() and not line.lstrip().startswith("#"))
    parts = (line.partition(" ") for line in text.replace("\\\n", "").splitlines())
    return [(word, rest.strip()) for word, _, rest in parts]


def _pattern(rule: str) -> str:
    """A rule covers what it names, and all below that."""
    wild = {"**/": "(.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}
    pieces = re.split(r"(\*\*/|\*\*|\*|\?)", rule.strip("!/"))
    return "".join(wild.get(piece, re.escape(piece)) for piece in pieces) + "(/.*)?"


def _sent(name: str, rules: list[str]) -> bool:
    matches = [rule for rule in rules if re.fullmatch(_pattern(rule), name)]
    return not matches or matches[-1].startswith("!")


def copies(project: Path, rest: str) -> dict[Path, Path]:
    """The files of a COPY instruction, each with its path in the image."""
    *sources, target = shlex.split(rest)
    lines = (project / ".dockerignore").read_text().splitlines()
    rules = [line for line in lines if line and not line.startswith("#")]
    destinations: dict[Path, Path] = {}
    for source in (project / name for name in sources):
        if source.is_dir():
            found = {path: Path(target, path.relative_to(source)) for path in source.rglob("*")}
        else:
            found = {source: Path(target, source.name if target.endswith("/") else "")}
        sent = [p for p in found if p.is_file() and _sent(p.relative_to(project).as_posix(), rules)]
        if not sent:
            raise ValueError(f"COPY {rest}: {source.name} is not in the build context")
        destinations |= {path: found[path] for path in sent}
    return destinations
