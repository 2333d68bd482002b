"""Turns a text file into UTF-8 with plain line feeds.

The encoding is the user's option, else a byte-order mark, else strict UTF-8, else what XML declares,
else Windows-1252 with a notice. Statistical detection is avoided, since it garbles short files silently.
"""

import codecs
import re

from hopmark.core.formats.report import Report, invalid

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,80}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
# A well-formed UTF-8 character of a common script, which Windows-1252 text seldom has by chance.
_UTF8_CHARACTER = re.compile(rb"[\xc2-\xc5\xce-\xd1][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
# Western words have an accent here and there. Whole words of such bytes are another script.
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{4}")


def as_utf8(data: bytes, encoding: str | None, report: Report) -> bytes:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding and marked and codecs.lookup(encoding).name.startswith(marked):
        encoding = marked
    encoding = encoding or marked or _unmarked_utf16(data) or _declared(data, report)
    if encoding is None and not data.isascii():
        data, encoding = _utf8_or_western(data, report)
    elif encoding is not None:
        data = _transcoded(data, encoding)
    report.facts["encoding"] = encoding or "utf-8"
    if not data.isascii():
        data = data.replace(codecs.BOM_UTF8, b"")  # also those inside files that were joined
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    if data.startswith(b"```") and data.rstrip().endswith(b"\n```"):  # pasted from Markdown
        data = data[data.find(b"\n") : data.rfind(b"```")]
    if (place := data.find(b"\0")) >= 0:
        raise invalid(
            f"This is not a text file, or not in a known format: line {line_at(data, place)} holds "
            "a zero byte. If it is text, set the option encoding."
        )
    return data


def line_at(data: bytes, place: int) -> int:
    return data.count(b"\n", 0, place) + 1


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) <= min(len(data), 4096) // 16 or min(even, odd) > max(even, odd) // 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _declared(data: bytes, report: Report) -> str | None:
    """An editor that saves XML as UTF-8 leaves its declaration as it was, so valid UTF-8 wins."""
    if (declaration := _XML_ENCODING.match(data)) is None:
        return None
    name = declaration[1].decode()
    try:
        is_unicode = codecs.lookup(name).name.startswith("utf")
        "a".encode(name)
    except (LookupError, ValueError):
        if data.isascii():
            return None
        raise invalid(
            f"The XML declares the unknown encoding {name}. Set the option encoding."
        ) from None
    if is_unicode or (data.isascii() and b"\x1b" not in data):
        return None
    if data.isascii() or data.decode(errors="ignore").encode() != data:
        return name
    report.notice(f"The XML declares {name}, but is valid UTF-8, and was read as that.")
    return None


def _utf8_or_western(data: bytes, report: Report) -> tuple[bytes, str]:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        line = line_at(data, error.start)
    else:
        return data, "utf-8"
    if b"\0" in data:
        return data, "utf-8"  # refused as binary by the caller
    if _UTF8_CHARACTER.search(data) or _FOREIGN_WORD.search(data):
        raise invalid(
            f"The text is not UTF-8 at line {line}, and does not look like Windows-1252 either. "
            "Set the option encoding, or save the file as UTF-8."
        )
    report.notice(
        f"Line {line} is not UTF-8, so the file was read as Windows-1252. If ids look wrong, set "
        "the option encoding."
    )
    return _transcoded(data, "windows-1252"), "windows-1252"


def _transcoded(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        before = data[: getattr(error, "start", 0)].decode(encoding, errors="ignore")
        line = before.count("\n") + 1
        raise invalid(
            f"The text is not valid {encoding} at line {line}. Set the option encoding, or save "
            "the file as UTF-8."
        ) from None
