"""A position in PostgreSQL's write-ahead log, as a number and as it is written: 16/B374D848."""

POSITION = r"^[0-9A-Fa-f]{1,8}/[0-9A-Fa-f]{1,8}$"


def position_of(text: str) -> int:
    high, _, low = text.partition("/")
    return int(high, 16) << 32 | int(low, 16)


def position_text(position: int) -> str:
    return f"{position >> 32:X}/{position & 0xFFFFFFFF:X}"
