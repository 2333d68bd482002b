"""A table that Spark, Hadoop or Dask wrote as a folder of parts, as the one file that the service takes."""

import io
import zipfile
from pathlib import Path

from hopmark.core.errors import too_large
from hopmark.core.formats.text.compression import is_part


def zipped_parts(folder: Path, limit: int) -> bytes | None:
    """The same parts give the same bytes. None where it is no such folder."""
    names = sorted(
        path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()
    )
    parts = [name for name in names if is_part(name) and not name.startswith("_temporary/")]
    if not parts:
        return None
    if sum((folder / name).stat().st_size for name in parts) > limit:
        raise too_large(f"The folder {folder}", limit, "max_upload_bytes")
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in parts:
            archive.writestr(zipfile.ZipInfo(name), (folder / name).read_bytes())
    return content.getvalue()
