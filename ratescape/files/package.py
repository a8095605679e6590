"""An xlsx or xlsm file as the zip of XML parts that it is."""

import posixpath
import zipfile
from dataclasses import dataclass
from functools import cached_property
from io import BytesIO
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ratescape.base import limits
from ratescape.base.errors import RatescapeError

MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
LINKED = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}"
SAVE_AS = "Open it in Excel, save a copy as an Excel Workbook (xlsx or xlsm), and name that copy."


@dataclass(frozen=True)
class Package:
    name: str
    content: bytes
    """Read once, so that every later step sees the same file."""

    def damaged(self) -> RatescapeError:
        return RatescapeError(
            f"{self.name}: this workbook is damaged, or is not an xlsx or xlsm file. {SAVE_AS}"
        )

    @cached_property
    def archive(self) -> zipfile.ZipFile:
        archive = zipfile.ZipFile(BytesIO(self.content))
        if sum(member.file_size for member in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise RatescapeError(
                f"{self.name}: unpacked, it is over {limits.WORKBOOK_BYTES >> 30} GB. Take out the sheets "
                "that your outputs do not need."
            )
        return archive

    def tree(self, part: str) -> Element:
        return ElementTree.fromstring(self.archive.read(part))

    def relations(self, part: str) -> dict[str, tuple[str, str]]:
        """What a part points to: the last word of each one's type, and its path, by its id."""
        folder = posixpath.dirname(part)
        if (listing := relations_of(part)) not in self.archive.namelist():
            return {}
        return {
            each.attrib["Id"]: (
                each.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, each.attrib["Target"])).lstrip("/"),
            )
            for each in self.tree(listing)
        }

    def related(self, part: str, kind: str) -> list[str]:
        return [path for each, path in self.relations(part).values() if each == kind]

    @cached_property
    def workbook(self) -> str:
        return self.related("", "officeDocument")[0]

    @cached_property
    def sheets(self) -> dict[str, str]:
        """Each one's part, by its name, in order. A chart sheet has none."""
        relations, book = self.relations(self.workbook), self.tree(self.workbook)
        found = {
            each.attrib["name"]: relations.get(each.attrib[LINKED + "id"], ("", ""))
            for each in book.iterfind(f"{MAIN}sheets/{MAIN}sheet")
        }
        if not found:
            raise self.damaged()
        return {name: path * (kind == "worksheet") for name, (kind, path) in found.items()}


def relations_of(part: str) -> str:
    folder, name = posixpath.split(part)
    return posixpath.join(folder, "_rels", name + ".rels")
