"""Cells of an xlsx workbook that hold an error, or a formula with no stored value. Its reader shows both as blank."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from suitstat.tables.cells import NO_VALUE

_CELL = re.compile(rb"<(?:\w+:)?c\b([^>]*[^>/])>(.*?)</(?:\w+:)?c>", re.DOTALL)
_SUSPECT = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ />]""")
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>/]*)?>([^<]+)")
_PLACE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d+)["']""")


def _sheet_files(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for name, value in sheet.attrib.items() if name.endswith("}id")), None)
        yield sheet.get("name", ""), posixpath.normpath(posixpath.join("xl", targets.get(link, ""))).lstrip("/")


def error_cells(archive: zipfile.ZipFile) -> Iterator[tuple[str, int, int, str]]:
    """The sheet, the row and column counted from 0, and a text that names the error and its cell."""
    names = set(archive.namelist())
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= names:
        return
    for sheet, file in _sheet_files(archive):
        content = archive.read(file) if file in names else b""
        for attributes, body in _CELL.findall(content) if _SUSPECT.search(content) else ():
            place, value = _PLACE.search(attributes), _VALUE.search(body)
            if place and _SUSPECT.search(attributes):
                error = value[1].decode(errors="replace") if value else "#VALUE!"
            elif place and not value and _SUSPECT.search(body) and not re.search(rb"t=.(str|inlineStr)", attributes):
                error = NO_VALUE
            else:
                continue
            column = sum(26**power * (letter - 64) for power, letter in enumerate(reversed(place[1])))
            yield sheet, int(place[2]) - 1, column - 1, f"{error} in cell {place[1].decode()}{place[2].decode()}"
