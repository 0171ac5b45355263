"""Commented cases to start from. The first line of each says what it is."""

from importlib.resources import files
from pathlib import Path

from fsi_nsch.errors import CaseError


def texts() -> dict[str, str]:
    found = {file.name: file for file in files(__name__).iterdir() if file.name.endswith(".toml")}
    return {name.removesuffix(".toml"): found[name].read_text("utf-8") for name in sorted(found)}


def listing() -> str:
    rows = (f"{name:<18}{text.splitlines()[0].lstrip('# ')}" for name, text in texts().items())
    return "\n".join(rows) + "\n\n`fsi-nsch example NAME` writes NAME.toml."


def text(name: str) -> str:
    known, key = texts(), name.lower().removesuffix(".toml").replace("_", "-")
    if key not in known:
        raise CaseError(f"there is no example {name}, only {', '.join(known)}")
    return known[key]


def write(name: str, path: Path | None, overwrite: bool) -> Path:
    content, path = text(name), path or Path(name).with_suffix(".toml")
    try:
        with path.open("w" if overwrite else "x", encoding="utf-8") as file:
            file.write(content)
    except FileExistsError:
        raise CaseError(f"{path} exists; choose another with --out, or pass --overwrite") from None
    except OSError as error:
        raise CaseError(f"cannot write {path}: {error.strerror}") from None
    return path
