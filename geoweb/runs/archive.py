"""The zip archive in which a result is stored."""

import errno
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from geoweb.site import files
from geoweb.site.refusals import RefusedError

# What zipfile raises for wrong bytes. A wrong name is a KeyError, and a wrong flag a RuntimeError.
_WRONG_BYTES = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, KeyError, ValueError, RuntimeError)
# Missing, unreadable, or with an offset before its start. A storage that is only away is no damage.
_LOST = (errno.ENOENT, errno.EIO, errno.EINVAL)


class DamagedResultError(RefusedError):
    """The result's file is missing, or is not what was written. `stored` is its name in the storage."""

    def __init__(self, stored: str) -> None:
        super().__init__(503, "The stored file of this result is damaged or missing.")
        self.stored = stored


@contextmanager
def opened(stored: str) -> Iterator[zipfile.ZipFile]:
    try:
        with files.opened(stored) as file, zipfile.ZipFile(file) as archive:
            yield archive
    except _WRONG_BYTES as error:
        raise DamagedResultError(stored) from error
    except OSError as error:
        if isinstance(error, FileNotFoundError) or error.errno in _LOST:
            raise DamagedResultError(stored) from error
        raise


def part(stored: str, name: str) -> bytes:
    with opened(stored) as archive:
        return archive.read(name)
