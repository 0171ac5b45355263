"""The few operations on Markdown text that the site needs."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

_LANGUAGES = {".py": "python", ".toml": "toml", ".yml": "yaml", ".cff": "yaml", ".sh": "sh"}
# Code comes first, so that `f[0](x)` in it is not taken for a link. A fence that opens with a
# brace is a directive, which may hold links.
_CODE_OR_LINK = re.compile(
    r"^(?P<fence>`{3,})(?![`{]).*?^(?P=fence)$|`[^`\n]+`|\]\((?P<path>[^)#:\s]+)(?P<anchor>#[^)]*)?\)",
    re.MULTILINE | re.DOTALL,
)


def with_links(text: str, new_path: Callable[[str], str]) -> str:
    """The text, with the path of each relative link or picture replaced by `new_path` of it."""

    def replace(found: re.Match[str]) -> str:
        if found["path"] is None:
            return found[0]
        return f"]({new_path(found['path'])}{found['anchor'] or ''})"

    return _CODE_OR_LINK.sub(replace, text)


def listing(path: Path) -> str:
    """The file as a block of code, in a fence longer than any that it may hold."""
    text = path.read_text(encoding="utf-8").rstrip()
    return f"``````{_LANGUAGES.get(path.suffix, 'text')}\n{text}\n``````"


def navigation(entries: Iterable[str], caption: str = "") -> str:
    """A table of contents that shows in the sidebar only."""
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])
