"""Limits on input files. They sit well above real use, and stop a mistake or a bomb early."""

from dataclasses import dataclass

from hopmark.core.errors import HopmarkError, too_large
from hopmark.core.settings import Settings


@dataclass(frozen=True)
class Limits:
    max_file_bytes: int
    max_line_bytes: int
    max_id_bytes: int
    max_nesting: int
    max_unlisted_nodes: int

    @classmethod
    def of(cls, settings: Settings) -> "Limits":
        return cls(*(getattr(settings, name) for name in cls.__dataclass_fields__))

    def exceeded(self, what: str, setting: str) -> HopmarkError:
        return too_large(what, getattr(self, setting), setting)


DEFAULT_LIMITS = Limits(
    *(Settings.model_fields[name].default for name in Limits.__dataclass_fields__)
)
