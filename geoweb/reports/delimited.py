"""A document's main table as CSV."""

import csv
import io

from geoweb.reports.document import Cell, Column, Document, Table


def inert(text: str) -> str:
    """With an apostrophe before whatever a spreadsheet would take for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _cell(column: Column, cell: Cell) -> str:
    if cell is None or isinstance(cell, str):
        return inert(cell or "")
    return f"{cell:z.{column.decimals + 1 if column.decimals else 0}f}"


def write(document: Document) -> bytes:
    table = next(block for block in document.blocks() if isinstance(block, Table) and block.main)
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow(column.header for column in table.columns)
    writer.writerows(map(_cell, table.columns, row) for row in table.rows)
    return output.getvalue().encode("utf-8-sig")  # the mark makes Excel read UTF-8
