"""Finds what a built site would make a browser fetch from the network."""

import re
from pathlib import Path

_REMOTE = r"""["']?((?:https?:)?//[^"'\s)>]+)"""
_LOADED = re.compile(
    rf"(?:<(?:script|link|img|iframe|video|source)\b[^>]*\b(?:src|href)=|url\(|@import ){_REMOTE}"
)


def remote_resources(site: Path) -> list[str]:
    """Each remote script, style, font or picture, as "file: address". Plain links do not count."""
    return [
        f"{path.relative_to(site)}: {address}"
        for path in sorted([*site.rglob("*.html"), *site.rglob("*.css")])
        for address in _LOADED.findall(path.read_text(encoding="utf-8"))
    ]
