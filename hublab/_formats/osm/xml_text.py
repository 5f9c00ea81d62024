"""Pass over a map in XML, and rewrite what JOSM and Overpass add to it into what libosmium understands."""

import re
from collections.abc import Iterator

from hublab._core.formats.xml_ids import scan_xml
from hublab._formats.osm.survey import NO_SINGLE_STATE, Survey
from hublab._runtime.warn import warn
from hublab._tables.input_file import InputFile

# OpenStreetMap's own limit for a tag is 255 characters.
MAX_ELEMENT_BYTES = 1 << 20
_DECLARATION = re.compile(rb"\A(?:\xef\xbb\xbf)?\s*(?:<\?xml[^>]*>)?")
_DELETED_IN_EDITOR = re.compile(rb"""<(?:node|way|relation)\s[^<]*?\baction\s*=\s*["']delete["'][^<]*""")
_ACTION = re.compile(rb"""\saction\s*=\s*["']delete["']""")
_VISIBLE = re.compile(rb"""\svisible\s*=\s*["']\w*["']""")
_INVISIBLE = re.compile(rb"""visible\s*=\s*["']false""")
_POINT_ON_WAY = re.compile(rb"<nd\s[^<]*?\blat\s*=")
# Overpass gives an object its center, and the members of a relation their points.
_ADDED_GEOMETRY = re.compile(rb"<center\s[^<]*?/>|<nd(?:\s+l(?:at|on)\s*=[^\s/]*)*\s*/>")
_CHANGES = re.compile(rb"<(?:osmChange|action)[\s>]")
_REMARK = re.compile(rb"<remark>([^<]*)")


class XmlText:
    """`pieces` can be taken once, and then the other attributes hold."""

    def __init__(self, file: InputFile) -> None:
        file.obey_xml_declaration()
        self._file = file
        self.survey = Survey()
        self.is_changed = bool(file.encoding or file.wide_encoding)
        self._remarks: list[str] = []

    def pieces(self) -> Iterator[bytes]:
        for number, piece in enumerate(self._between_elements()):
            if number == 0 and self.is_changed:
                piece = _DECLARATION.sub(b"", piece)  # it names the old encoding
            keys, is_plain = scan_xml(piece)
            self.survey.add(keys)
            yield piece if is_plain else self._looked_into(piece)

    def warn_of_remarks(self) -> None:
        for remark in self._remarks[:1]:
            warn(f"{self._file.name} may be incomplete: it has the remark {remark!r:.300}")

    def _between_elements(self) -> Iterator[bytes]:
        """Each piece but the first starts with a <, so none ends within a tag or within a text."""
        rest = b""
        for chunk in self._file.utf8():
            first, last = chunk.find(b"<"), chunk.rfind(b"<")
            if len(rest) + (len(chunk) if first < 0 else first) > MAX_ELEMENT_BYTES:
                cause = (
                    f"a tag, with the text or the spaces after it, passes the limit of {MAX_ELEMENT_BYTES >> 20} MiB"
                )
                raise self._file.error(None, cause)
            if last < 0:
                rest += chunk
            else:
                yield rest + chunk[:last]
                rest = chunk[last:]
        yield rest

    def _looked_into(self, piece: bytes) -> bytes:
        self._refuse_unfit(piece)
        rewritten = _ADDED_GEOMETRY.sub(b"", piece)
        if b"delete" in piece:
            rewritten = _DELETED_IN_EDITOR.sub(_as_invisible, rewritten)
        self.is_changed |= rewritten != piece
        self.survey.has_deleted = self.survey.has_deleted or _INVISIBLE.search(rewritten) is not None
        self.survey.has_points_on_ways = self.survey.has_points_on_ways or _POINT_ON_WAY.search(rewritten) is not None
        return rewritten

    def _refuse_unfit(self, piece: bytes) -> None:
        if b"<!ENTITY" in piece or b"<!ATTLIST" in piece:
            raise self._file.error(None, "its DOCTYPE declares XML entities or attributes, which a map may not have")
        if _CHANGES.search(piece):
            raise self._file.error(None, NO_SINGLE_STATE)
        for text in _REMARK.findall(piece):
            remark = " ".join(text.decode("utf-8", "replace").split())
            if "error" in remark.lower():
                raise self._file.error(None, f"the map is incomplete, since the server wrote {remark!r:.300}")
            self._remarks.append(remark)


def _as_invisible(tag: re.Match[bytes]) -> bytes:
    return _ACTION.sub(b' visible="false"', _VISIBLE.sub(b"", tag[0]))
