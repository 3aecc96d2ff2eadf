"""The sheets of an Excel workbook, as the CSV text that the reader of tables takes."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from evprop.text.decoding import FileError

_MARKUP = 20  # a workbook's XML is up to about this many times as long as its text
_NO_RESULT = "a formula that was never calculated"


def is_workbook(path: Path) -> bool:
    """By its content, whatever its name."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def as_text(path: Path, sheet: str | None, limit: int) -> dict[str, str]:
    """A formula gives the value that was saved with it. Hidden sheets are read only by name."""
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if sum(part.file_size for part in archive.infolist() if part.filename.endswith(".xml")) > _MARKUP * limit:
            raise FileError("the workbook is too large; save the sheet as CSV")
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:  # of styles and extensions
            values, typed = (openpyxl.load_workbook(file, read_only=True, data_only=each) for each in (True, False))
            with closing(values), closing(typed):
                names = [page.title for page in values.worksheets if sheet or page.sheet_state == "visible"]
                return {name: _text(values[name], typed[name], limit) for name in _chosen(names, sheet)}
    except FileError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise FileError(f"the workbook is damaged ({error}); open it and save it again") from None


def _chosen(names: list[str], sheet: str | None) -> list[str]:
    chosen = [name for name in names if sheet is None or name.strip().casefold() == sheet.strip().casefold()]
    if not chosen:
        raise FileError(
            f"there is no sheet '{sheet}'; choose from {', '.join(names)}" if sheet else "no sheet is shown"
        )
    return chosen


def _text(values: Any, typed: Any, limit: int) -> str:
    """One line for each row, so that messages give the row's number."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator=",\n")
    for page in (values, typed):
        page.reset_dimensions()  # some programs record too few
    for saved, formulas in zip(values.iter_rows(), typed.iter_rows(values_only=True), strict=True):
        writer.writerow(_cells(saved, formulas))
        if text.tell() > limit:
            raise FileError(f"the sheet '{values.title}' is larger than the limit of {limit / 1e6:g} MB")
    return text.getvalue()


def _cells(saved: Iterable[Any], formulas: Iterable[object]) -> Iterable[str]:
    for cell, formula in zip(saved, formulas, strict=True):
        if cell.value is not None:
            yield " ".join(str(cell.value).split())
        else:
            yield "" if formula is None or cell.data_type == "str" else _NO_RESULT
