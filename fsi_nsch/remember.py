"""Objects whose changing attributes go into a checkpoint."""

from collections.abc import Mapping
from typing import Any, ClassVar

Saved = Mapping[str, Any]
"""Arrays, numbers, text and None, in nested lists and mappings."""


class Remembers:
    """The names in `REMEMBERED`, less a leading underscore, are keys of the checkpoint's format."""

    REMEMBERED: ClassVar[tuple[str, ...]]

    def state(self) -> dict[str, Any]:
        return {name.lstrip("_"): getattr(self, name) for name in self.REMEMBERED}

    def restore(self, saved: Saved) -> None:
        for name in self.REMEMBERED:
            setattr(self, name, saved[name.lstrip("_")])
