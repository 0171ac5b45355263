"""Objects whose changing attributes go into a checkpoint."""

from collections.abc import Mapping
from typing import Any, ClassVar

Saved = Mapping[str, Any]
"""Arrays, numbers, text and None, in nested lists and mappings."""


class Checkpointable:
    """`CHECKPOINT_KEYS` maps each key of the stored format to the attribute that it holds.

    An attribute may be renamed freely. Changing a key needs a migration in `io/migrations.py`.
    """

    CHECKPOINT_KEYS: ClassVar[Mapping[str, str]]

    def state(self) -> dict[str, Any]:
        return {key: getattr(self, name) for key, name in self.CHECKPOINT_KEYS.items()}

    def restore(self, saved: Saved) -> None:
        for key, name in self.CHECKPOINT_KEYS.items():
            setattr(self, name, saved[key])
