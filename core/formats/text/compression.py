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

_ARCHIVES: list[tuple[str, bytes, Any]] = [
    ("zip", rb"PK(\x03\x04|\x05\x06)", zipfile.ZipFile),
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
_LITTER = re.compile(
    r"(^|/)(__MACOSX/|\.DS_Store$|Thumbs\.db$|\.[^/]*\.crc$|_(SUCCESS|committed|started|(common_)?metadata))"
)
_FAULTS = (EOFError, OSError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_MOST_LAYERS = 3
_STEP = 1 << 22


def unpacked(
    data: bytes, name: str, limits: Limits, report: Report, layers: int = 0
) -> tuple[list[bytes], str]:
    """The file inside any compression, and its name. Only a folder that Spark wrote has several parts."""
    if len(data) > limits.max_file_bytes:
        raise limits.exceeded("The file", "max_file_bytes")
    kind, opener = next(((k, o) for k, magic, o in _ARCHIVES if re.match(magic, data)), ("", None))
    if opener is None:
        _refuse_unsupported(data)
        return [data], name
    if layers == _MOST_LAYERS:
        raise invalid(
            f"The file is compressed more than {_MOST_LAYERS} times over. Unpack it first."
        )
    parts: list[bytes] = []
    try:
        archive = opener(io.BytesIO(data))
        if kind != "zip":
            streams = [(archive, _SUFFIX.sub("", name))]
        elif "[Content_Types].xml" in archive.namelist():
            return [data], name  # a workbook, which is a zip file too
        else:
            streams = [(archive.open(own), own.filename) for own in _members(archive, limits)]
        report.facts.setdefault("compression", kind)
        for stream, inner_name in streams:
            inner, name = unpacked(
                _read_all(stream, limits), inner_name, limits, report, layers + 1
            )
            parts += inner
            if sum(map(len, parts)) > limits.max_file_bytes:
                raise limits.exceeded("The file, once unpacked,", "max_file_bytes")
    except (*_FAULTS, RuntimeError) as error:  # zipfile: encrypted, or an unknown method
        cause = "truncated" if isinstance(error, EOFError) else f"truncated or damaged ({error})"
        raise invalid(f"The {kind} archive is {cause}. Copy or download it again.") from None
    return parts, name


def _refuse_unsupported(data: bytes) -> None:
    for kind, magic in _UNSUPPORTED:
        if re.match(magic, data):
            raise invalid(f"This is a {kind} archive. Unpack it, and give the file that is inside.")


def _members(archive: zipfile.ZipFile, limits: Limits) -> list[zipfile.ZipInfo]:
    members = [
        member
        for member in archive.infolist()
        if member.filename and not member.is_dir() and not _LITTER.search(member.filename)
    ]
    folders = {re.sub(r"[^/]*=[^/]*/|[^/]*$", "", member.filename) for member in members}
    are_parts = len(folders) == 1 and all(is_part(member.filename) for member in members)
    if len(members) != 1 and not are_parts:
        names = ", ".join(repr(member.filename) for member in members[:5])
        raise invalid(f"The zip archive holds {len(members)} files ({names}). It must hold one.")
    if sum(member.file_size for member in members) > limits.max_file_bytes:
        raise limits.exceeded("The file, once unpacked,", "max_file_bytes")
    return sorted(members, key=lambda member: member.filename)


def is_part(path: str) -> bool:
    """As Spark, Hadoop and Dask name the files of one table."""
    return bool(re.search(r"(^|/)(part[-.]([mr]-)?\d+[^/]*|\d+\.part)$", path))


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
