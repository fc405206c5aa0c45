"""Tables as an Excel workbook."""

import io
import re
from collections.abc import Mapping

import pandas as pd


def to_workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Text stays text, even when it starts with `=`."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    for title, table in sheets.items():
        sheet = book.create_sheet(re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", title)[:28])
        sheet.freeze_panes = "A2"

        def cell(value: object, sheet: object = sheet) -> object:
            if not isinstance(value, str):
                return None if pd.isna(value) else value
            text = WriteOnlyCell(sheet, re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " ", value))
            text.data_type = "s"
            return text

        for row in [table.columns, *table.round(4).astype(object).itertuples(index=False)]:
            sheet.append([cell(value) for value in row])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
