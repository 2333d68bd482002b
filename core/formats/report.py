"""How a file was understood, and how it is refused."""

from dataclasses import dataclass, field
from typing import Any

from hopmark.core.errors import Code, HopmarkError


@dataclass
class Report:
    """Readers add facts as they find them, and a notice for whatever might surprise."""

    facts: dict[str, Any] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
    columns: list[dict[str, Any]] = field(default_factory=list)  # of a table, to choose others from

    def notice(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)

    def as_json(self) -> dict[str, Any]:
        return (
            self.facts
            | {"notices": self.notices}
            | ({"all_columns": self.columns} if self.columns else {})
        )


def invalid(detail: str) -> HopmarkError:
    return HopmarkError(Code.INVALID_INPUT, detail)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
