"""Ids and keywords as they are stored and compared."""

import unicodedata
from collections.abc import Iterable


def normal_id(id: str | int) -> str:
    """As text, trimmed, and in Unicode NFC."""
    text = str(id).strip()
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def normal_keyword(text: str) -> str:
    """Trimmed, in NFKC, and case-folded."""
    if text.isascii():
        return text.strip().lower()
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold()).strip()


def normal_keywords(texts: Iterable[str]) -> list[str]:
    """Each once, in order."""
    return list(dict.fromkeys(map(normal_keyword, texts)))
