"""The open archive of backups and of single projects: a zip of manifest.json, rows.json and files/."""

import os
import shutil
import uuid
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import orjson
from django.utils import timezone

from computations.errors import InputError
from geoweb import __version__
from geoweb.keeping.rows import Migrations, Rows, upgraded
from geoweb.site import files

FORMAT = 1
STORED = {
    "projects.project": ("logo",),
    "surveys.upload": ("stored",),
    "runs.run": ("result", "output"),
    "monitoring.monitor": ("backdrop",),
}
COMMANDS = {"backup": "restore", "project": "import"}


def stored_names(rows: Rows) -> list[str]:
    return sorted(
        {
            row[field]
            for label, fields in STORED.items()
            for row in rows.get(label, ())
            for field in fields
            if row.get(field)
        }
    )


@contextmanager
def written_whole(path: Path) -> Iterator[IO[bytes]]:
    """Readable by its owner alone, and under its name only once it is complete."""
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    if not path.parent.is_dir():
        raise InputError("its folder does not exist. Create it first.", str(path))
    try:
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o600), "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write(file: IO[bytes], kind: str, rows: Rows, migrations: Migrations, with_files: bool = True) -> None:
    manifest = {
        "format": FORMAT,
        "kind": kind,
        "program": f"GeoWeb {__version__}",
        "written": timezone.now(),
        "migrations": migrations,
    }
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("manifest.json", orjson.dumps(manifest, option=orjson.OPT_INDENT_2))
        archive.writestr("rows.json", orjson.dumps(rows))
        for name in stored_names(rows) if with_files else ():
            with files.opened(name) as source, archive.open(f"files/{name}", "w", force_zip64=True) as target:
                shutil.copyfileobj(source, target, 2**20)


@contextmanager
def reading(path: Path, kind: str) -> Iterator[tuple[Rows, Any]]:
    """Its rows in today's shape, and the open archive."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = orjson.loads(archive.read("manifest.json"))
            if manifest["format"] > FORMAT:
                raise InputError(f"it was written by {manifest['program']}. Upgrade this portal to read it.", str(path))
            if manifest["kind"] != kind:
                raise InputError(
                    f"it holds a {manifest['kind']}. Use `geoweb {COMMANDS[manifest['kind']]}`.", str(path)
                )
            yield upgraded(orjson.loads(archive.read("rows.json")), manifest["migrations"]), archive
    except (zipfile.BadZipFile, zlib.error, orjson.JSONDecodeError, KeyError, EOFError):
        raise InputError(
            "it is no GeoWeb archive, or it is damaged. Nothing was changed. Copy it again.", str(path)
        ) from None


def unpack_files(rows: Rows, archive: Any) -> None:
    """Into the storage under new names, which the rows then hold; so no stored file is ever overwritten."""
    names = {}
    for name in stored_names(rows):
        with archive.open(f"files/{name}") as content:
            names[name] = files.keep(name.partition("/")[0] if name.partition("/")[0].isalpha() else "uploads", content)
    for label, fields in STORED.items():
        for row in rows.get(label, ()):
            row |= {field: names[row[field]] for field in fields if row[field]}
    for run in rows["runs.run"]:
        for file in (file for own in run["job"]["inputs"].values() for file in own):
            file["stored"] = names[file["stored"]]
