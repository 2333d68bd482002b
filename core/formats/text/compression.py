"""Unpacks a compressed file. The kind is told by its first bytes, whatever its name."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from typing import Any

from hopmark.core.formats.limits import Limits
from hopmark.core.formats.report import Report, invalid

_STREAMS: list[tuple[str, bytes, Any]] = [
    ("gzip", rb"\x1f\x8b", gzip.open),
    ("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open),
    ("xz", rb"\xfd7zXZ\x00", lzma.open),
]
_UNSUPPORTED = [
    ("zstd", rb"\x28\xb5\x2f\xfd"),
    ("7z", rb"7z\xbc\xaf\x27\x1c"),
    ("rar", rb"Rar!\x1a\x07"),
    ("tar", rb"(?s).{257}ustar(\x00| {2}\x00)"),
]
_SUFFIX = re.compile(r"\.(gz|gzip|bz2|xz)$", re.IGNORECASE)
_FAULTS = (EOFError, OSError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_MOST_LAYERS = 3
_STEP = 1 << 22


def unpacked(data: bytes, name: str, limits: Limits, report: Report) -> tuple[bytes, str]:
    """The file inside any compression, and its name."""
    if len(data) > limits.max_file_bytes:
        raise limits.exceeded("The file", "max_file_bytes")
    for _ in range(_MOST_LAYERS + 1):
        kind = "zip" if data.startswith((b"PK\x03\x04", b"PK\x05\x06")) else None
        try:
            if kind:
                archive = zipfile.ZipFile(io.BytesIO(data))
                if "[Content_Types].xml" in archive.namelist():
                    return data, name  # a workbook, which is a zip file too
                data, name = _only_member(archive, limits)
            for stream_kind, magic, opener in _STREAMS if kind is None else []:
                if kind is None and re.match(magic, data):
                    kind = stream_kind
                    data, name = _read_all(opener(io.BytesIO(data)), limits), _SUFFIX.sub("", name)
        except (*_FAULTS, RuntimeError) as error:  # zipfile: encrypted, or an unknown method
            cause = (
                "truncated" if isinstance(error, EOFError) else f"truncated or damaged ({error})"
            )
            raise invalid(f"The {kind} archive is {cause}. Copy or download it again.") from None
        if kind is None:
            _refuse_unsupported(data)
            return data, name
        report.facts.setdefault("compression", kind)
    raise invalid(f"The file is compressed more than {_MOST_LAYERS} times over. Unpack it first.")


def _refuse_unsupported(data: bytes) -> None:
    for kind, magic in _UNSUPPORTED:
        if re.match(magic, data):
            raise invalid(f"This is a {kind} archive. Unpack it, and give the file that is inside.")


def _only_member(archive: zipfile.ZipFile, limits: Limits) -> tuple[bytes, str]:
    members = [
        member
        for member in archive.infolist()
        if member.filename
        and not member.is_dir()
        and not re.search(r"(^|/)(__MACOSX/|\.DS_Store$|Thumbs\.db$)", member.filename)
    ]
    if len(members) != 1:
        names = ", ".join(repr(member.filename) for member in members[:5])
        raise invalid(f"The zip archive holds {len(members)} files ({names}). It must hold one.")
    if members[0].file_size > limits.max_file_bytes:
        raise limits.exceeded("The file, once unpacked,", "max_file_bytes")
    return _read_all(archive.open(members[0]), limits), members[0].filename


def _read_all(stream: Any, limits: Limits) -> bytes:
    """Read in steps, so that a bomb is refused at the limit, or as soon as it is seen to be one."""
    content = io.BytesIO()
    with stream:
        while part := stream.read(_STEP):
            content.write(part)
            if content.tell() > limits.max_file_bytes:
                raise limits.exceeded("The file, once unpacked,", "max_file_bytes")
            if len(part) > limits.max_line_bytes and part.count(part[:1]) == len(part):
                raise limits.exceeded("A run of one repeated byte", "max_line_bytes")
    return content.getvalue()
