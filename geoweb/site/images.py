"""Uploaded pictures. They are decoded and written anew, so nothing but their pixels is ever served."""

from typing import IO

from PIL import Image

from computations.errors import InputError

MOST_PIXELS = 80_000_000


def decoded(name: str, file: IO[bytes], longest: int) -> tuple[Image.Image, tuple[int, int]]:
    """The picture, shrunk to fit `longest` pixels, and the size that it had."""
    try:
        image = Image.open(file, formats=("PNG", "JPEG", "TIFF", "WEBP"))
        size = image.size
        if size[0] * size[1] > MOST_PIXELS:
            raise Image.DecompressionBombError
        picture = image.convert("RGBA")
        picture.thumbnail((longest, longest))
    except Image.DecompressionBombError:
        raise InputError(f"it has more than {MOST_PIXELS // 10**6} million pixels. Scale it down.", name) from None
    except (OSError, ValueError, SyntaxError):
        raise InputError("it is no PNG, JPEG, TIFF or WebP picture, or it is damaged. Export it again.", name) from None
    return picture, size
