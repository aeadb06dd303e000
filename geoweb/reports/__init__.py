"""One document, in every format."""

from importlib import import_module

from geoweb.reports.document import Document

__all__ = ["FORMATS", "Document", "render"]

# For each extension: its media type, the medium that the document is built for, and the module that writes it.
FORMATS = {
    "pdf": ("application/pdf", "print", "pdf"),
    "xlsx": ("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", "data", "workbook"),
    "csv": ("text/csv; charset=utf-8", "data", "delimited"),
    "geojson": ("application/geo+json", "data", "geojson"),
    "dxf": ("image/vnd.dxf", "data", "dxf"),
}


def render(document: Document, extension: str) -> bytes:
    """Raises `InputError` where the document has nothing for that format."""
    # Each writer's library is slow to import, and a command needs one at most.
    return import_module(f"geoweb.reports.{FORMATS[extension][2]}").write(document)
