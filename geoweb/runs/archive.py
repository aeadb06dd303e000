"""The zip archive in which a result is stored."""

import zipfile

from geoweb.site import files


def part(stored: str, name: str) -> bytes:
    with files.opened(stored) as file, zipfile.ZipFile(file) as archive:
        return archive.read(name)
