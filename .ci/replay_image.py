"""Builds and runs the Dockerfile without Docker, in a Debian root. Needs root and debootstrap.

    python3 .ci/replay_image.py build DIR
    python3 .ci/replay_image.py run [--user UID:GID] [-v HOST_PATH:PATH] DIR [COMMAND...]

DIR/base is the clean Debian, which is kept. Each build makes DIR/root anew from it.
DEBIAN_MIRROR, the proxy variables and pip's index and certificates come from the environment.
"""

import argparse
import os
import re
import shutil
import subprocess
from pathlib import Path

from dockerfile import Settings, copies, instructions

PROJECT = Path(__file__).resolve().parents[1]
SUITES = {"13": "trixie"}
NETWORK = re.compile(r"(https?|no)_proxy|PIP_(INDEX_URL|TRUSTED_HOST|DEFAULT_TIMEOUT)", re.I)
CERTIFICATES = "/run/host-certificates"


def inside(
    root: Path,
    settings: Settings,
    command: list[str],
    mounts: list[str],
    env: dict[str, str],
    keep: bool,
) -> list[str]:
    """The host's command that makes `command` PID 1 of a container.

    Its changes to the root are lost at its end, unless `keep` is true.
    """
    variables = [f"{name}={value}" for name, value in (env | settings.env).items()]
    return [
        *("unshare", "--mount", "--pid", "--fork", "--kill-child"),
        *("sh", str(PROJECT / ".ci/container.sh"), "keep" if keep else "discard"),
        *(str(root), settings.user, *mounts, "--"),
        *("/usr/bin/env", "-i", "-C", settings.workdir, *variables, *command),
    ]


def start_from(image: str, folder: Path) -> None:
    release = re.fullmatch(r"(?:--platform=linux/amd64 )?debian:(\d+)[\d.]*-slim", image)
    if release is None:
        raise ValueError(f"cannot replay FROM {image}")
    base, draft = folder / "base", folder / "base.draft"
    if not base.exists():
        shutil.rmtree(draft, ignore_errors=True)
        folder.mkdir(parents=True, exist_ok=True)
        debootstrap = ["debootstrap", "--variant=minbase", SUITES[release[1]], str(draft)]
        mirror = os.environ.get("DEBIAN_MIRROR", "").split()
        subprocess.run(["unshare", "--mount", *debootstrap, *mirror], check=True)
        draft.rename(base)
    subprocess.run(["rm", "-rf", "--one-file-system", folder / "root"], check=True)
    subprocess.run(["cp", "-a", base, folder / "root"], check=True)


def build(folder: Path) -> None:
    root, settings = folder / "root", Settings()
    env = {name: value for name, value in os.environ.items() if NETWORK.fullmatch(name)}
    env["HOME"], mounts = "/root", []
    if certificates := os.environ.get("PIP_CERT"):
        env["PIP_CERT"], mounts = CERTIFICATES, [f"{certificates}:{CERTIFICATES}"]
    for word, rest in instructions(PROJECT):
        print(f"==> {word} {rest}", flush=True)
        if word == "FROM":
            start_from(rest, folder)
        elif word == "RUN":
            step = inside(root, settings, ["/bin/sh", "-c", rest], mounts, env, keep=True)
            subprocess.run(step, check=True)
        elif word == "COPY":
            for source, destination in copies(PROJECT, rest).items():
                target = root / Path(settings.workdir, destination).relative_to("/")
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(source, target)
        else:
            settings.apply(word, rest)
    subprocess.run(["du", "-sxm", root], check=True)


def run(folder: Path, user: str | None, mounts: list[str], command: list[str]) -> None:
    settings = Settings()
    for word, rest in instructions(PROJECT):
        if word not in ("FROM", "RUN", "COPY"):
            settings.apply(word, rest)
    settings.user = user or settings.user
    whole = settings.entrypoint + (command or settings.cmd)
    os.execvp("unshare", inside(folder / "root", settings, whole, mounts, {}, keep=False))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    actions = parser.add_subparsers(dest="action", required=True)
    actions.add_parser("build").add_argument("folder", type=Path)
    running = actions.add_parser("run")
    running.add_argument("--user", metavar="UID:GID")
    running.add_argument("-v", "--volume", action="append", default=[], metavar="HOST_PATH:PATH")
    running.add_argument("folder", type=Path)
    running.add_argument("command", nargs=argparse.REMAINDER)
    options = parser.parse_args()
    os.umask(0o022)
    if options.action == "build":
        build(options.folder.resolve())
    else:
        run(options.folder.resolve(), options.user, options.volume, options.command)


if __name__ == "__main__":
    main()
