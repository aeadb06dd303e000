"""The whole portal in one archive. Rows are read at one moment, and the files that they name never change."""

from pathlib import Path

from django.core.files.storage import default_storage
from django.db import DatabaseError

from computations.errors import InputError, counted
from geoweb.accounts.models import User
from geoweb.keeping import archive, rows
from geoweb.projects.models import Project


def _contents(found: rows.Rows) -> str:
    counts = {
        "user": len(found["accounts.user"]),
        "project": len(found["projects.project"]),
        "file": len(archive.stored_names(found)),
    }
    return ", ".join(counted(count, noun) for noun, count in counts.items())


def back_up(path: Path, with_files: bool = True) -> str:
    try:
        if not (migrations := rows.applied()):
            raise InputError("There is no portal here to back up. Check --data-dir, or DATABASE_URL.")
        rows.check_known(migrations)
        with rows.snapshot():
            found = rows.dump(migrations)
    except DatabaseError as error:
        raise InputError(f"The database cannot be read: {' '.join(str(error).split())}") from None
    with archive.written_whole(path) as file:
        archive.write(file, "backup", found, migrations, with_files)
    return _contents(found) if with_files else ""


def restore(path: Path) -> str:
    if Project.objects.exists() or User.objects.exclude(password__startswith="!", tokens=None).exists():
        raise InputError(
            "This portal is in use, and a restore never overwrites. Give an empty --data-dir, or an empty database."
        )
    with archive.reading(path, "backup") as (found, source):
        if any(name.startswith("files/") for name in source.namelist()):
            archive.unpack_files(found, source)
        elif not all(map(default_storage.exists, archive.stored_names(found))):
            raise InputError(
                "it holds only the database, from before an upgrade. Restore it beside the files of that portal.",
                str(path),
            )
        User.objects.all().delete()  # the first user, whom a start has made and nobody has used
        rows.load(found, rows.applied())
    return _contents(found)
