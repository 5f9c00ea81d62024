"""Collect the ways of an OpenStreetMap file that a profile may use.

pyosmium decodes the file, and finds where each way's nodes lie. Handing those to Python one by one would take
several times as long as all the rest. So it writes the ways out as lines of OPL, which are read a block at a time:

    w42 Thighway=residential,name=High%20%Street Nn1x-8.61y41.14,n2x-8.62y41.15,n3xy
    r7 Ttype=restriction,restriction=no_u_turn Mw42@from,n2@via,w42@to
"""

import ctypes
import os
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import compress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hublab._core.tables import text_scan
from hublab._errors import FormatError
from hublab._formats.osm.profiles import Profile, Travel
from hublab._formats.osm.restrictions import Member, Relation, restriction_keys
from hublab._places.coordinates import STEPS_PER_DEGREE, are_degrees
from hublab._runtime.extras import import_extra
from hublab._runtime.memory import require_memory
from hublab._tables.input_file import BLOCK, InputFile

PBF = re.compile(rb"\0\0..\n\tOSMHeader", re.DOTALL)
O5M = re.compile(rb"\xff\xe0\x04o5[mc]2")
_XML_DECLARATION = re.compile(rb"\A(?:\xef\xbb\xbf)?\s*(?:<\?xml[^>]*>)?")
_OPL = "opl,add_metadata=false,locations_on_ways=true"
_OPL_ESCAPE = re.compile("%([0-9a-f]+)%")
_RELATION = ord("r")
_CLOSED = -1
# At the peak of making the graph, for each byte of OPL.
_MEMORY_PER_BYTE = 4


class Ways(NamedTuple):
    """The nodes of all ways follow each other, so a node that several ways share stands here once for each."""

    ids: np.ndarray
    travel: np.ndarray  # a row for each way, with the fields of `Travel`
    tags: dict[str, list[str | None]]  # for each key that was asked for, its value on each way
    nodes: np.ndarray
    way_of_node: np.ndarray
    points: np.ndarray  # int32: the longitude and the latitude of each of `nodes`, in steps
    is_located: np.ndarray  # false for a node that the file lacks
    barriers: np.ndarray  # the ids of the nodes that the profile cannot pass
    relations: list[Relation]  # those that may restrict its turns


def read_ways(file: InputFile, profile: Profile, kept_keys: list[str]) -> Ways:
    osmium = import_extra("osmium", "osm")
    kind = "pbf" if PBF.match(file.start) else "o5m" if O5M.match(file.start) else "osm"
    collector = _Collector(profile, kept_keys)
    with tempfile.TemporaryDirectory() as folder:
        source = osmium.io.File(_on_disk(file, kind, Path(folder, "map")), kind)
        lines = Path(folder, "ways")
        try:
            if osmium.FileProcessor(source).header.has_multiple_object_versions:
                raise file.error(None, "this file holds the history or the changes of a map, and no single state of it")
            barriers = _write_ways(osmium, source, lines, profile)
        except FormatError:
            raise
        except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
            if "Write failed" in str(error):
                raise OSError(f"the roads of {file.name} cannot be written to a temporary file: {error}") from None
            raise file.error(None, f"the OpenStreetMap file is cut off or damaged ({error})") from None
        require_memory(_MEMORY_PER_BYTE * lines.stat().st_size, f"reading the roads of {file.name}")
        with lines.open("rb") as stream:
            while block := stream.readlines(BLOCK):
                collector.add(block)
        nodes, degrees = collector.nodes()
        _locate_new_nodes(osmium, source, nodes, degrees)
    return collector.ways(nodes, degrees, barriers)


def _on_disk(file: InputFile, kind: str, copy: Path) -> str:
    """The file is read twice, so a stream or a compressed file is first unpacked into a copy."""
    file.obey_xml_declaration()
    is_recoded = kind == "osm" and (file.encoding or file.wide_encoding)
    if file.plain_file is not None and not is_recoded:
        # libosmium would fetch a name that starts like a URL, which no absolute path does.
        path = os.path.realpath(os.path.expanduser(file.name))
        if path.isprintable():  # and it takes only names that are valid Unicode
            return path
    chunks = file.utf8() if is_recoded else file.chunks
    with copy.open("wb") as stream:
        if is_recoded:
            stream.write(_XML_DECLARATION.sub(b"", next(chunks)))  # it names the old encoding
        stream.writelines(chunks)
    return str(copy)


def _write_ways(osmium: Any, source: Any, lines: Path, profile: Profile) -> list[int]:
    """Return the barriers. Nodes and ways get a pass each, since not every file has them in that order."""
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    nodes = _objects(osmium, source, osmium.osm.NODE, locations, osmium.filter.KeyFilter("barrier"))
    barriers = [node.id for node in nodes if profile.is_stopped_by(dict(node.tags))]
    with _opl_writer(osmium, lines) as writer:
        roads = osmium.filter.KeyFilter("highway", "route").enable_for(osmium.osm.WAY)
        kinds, filters = osmium.osm.WAY, [roads]
        if keys := restriction_keys(profile):
            kinds |= osmium.osm.RELATION
            conditional_keys = [f"{key}:conditional" for key in keys]
            filters.append(osmium.filter.KeyFilter(*keys, *conditional_keys).enable_for(osmium.osm.RELATION))
        # Ctrl-C is seen only when a way comes back to Python, which is slow. So only the few bridges do.
        for _ in _objects(osmium, source, kinds, *filters, locations, writer, osmium.filter.KeyFilter("bridge")):
            pass
    return barriers


@contextmanager
def _opl_writer(osmium: Any, path: Path) -> Iterator[Any]:
    """Writing fails on a full disk, and on a tag that is not UTF-8."""
    writer = osmium.SimpleWriter(osmium.io.File(str(path), _OPL))
    try:
        yield writer
    except BaseException:
        with suppress(RuntimeError):  # the first error has the cause
            _close(writer)
        raise
    _close(writer)


def _close(writer: Any) -> None:
    try:
        writer.close()
    except Exception:
        # Its destructor would try again, and that failure would abort the process. So it is never freed.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(writer))
        raise


def _objects(osmium: Any, source: Any, kind: Any, *handlers: Any) -> Iterator[Any]:
    processor = osmium.FileProcessor(source, kind)
    for handler in handlers:
        processor.with_filter(handler)
    return iter(processor)


def _locate_new_nodes(osmium: Any, source: Any, nodes: np.ndarray, degrees: np.ndarray) -> None:
    """Editors give negative ids to nodes that are not uploaded yet, and pyosmium does not store those."""
    new = np.flatnonzero(nodes < 0)
    if not len(new):
        return
    all_nodes = _objects(osmium, source, osmium.osm.NODE)
    point_of = {node.id: (node.lon, node.lat) for node in all_nodes if node.id < 0 and node.location.valid()}
    degrees[new] = [point_of.get(node, (np.nan, np.nan)) for node in nodes[new].tolist()]


class _Collector:
    """Takes lines of OPL, and keeps the ways that are open to the profile."""

    def __init__(self, profile: Profile, kept_keys: list[str]) -> None:
        self._profile = profile
        self._relevant_tags = _tag_pattern(profile.keys())
        # Ways that differ only in tags that do not matter, such as their names, are of one kind.
        self._kind_by_tags: dict[tuple[bytes, ...], int] = {}
        self._travel_of_kind: list[Travel] = []
        self._kinds: list[int] = []
        self._ids: list[int] = []
        self._sizes: list[int] = []
        self._tags: dict[str, list[str | None]] = {key: [] for key in kept_keys}
        self._node_blocks = [np.empty(0, np.int64)]
        self._degree_blocks = [np.empty((0, 2))]
        self._relations: list[Relation] = []

    def add(self, lines: list[bytes]) -> None:
        self._relations += [_relation(line) for line in lines if line[0] == _RELATION]
        lines = [line for line in lines if line[0] != _RELATION]
        # Tags hold no bare spaces or commas. With a comma before the first too, each is found in the same way.
        fields = b"".join(lines).replace(b" T", b" ,").split()
        kind_of = {tags: self._kind_of(tags) for tags in dict.fromkeys(fields[1::3])}
        kinds = [kind_of[tags] for tags in fields[1::3]]
        is_open = [kind != _CLOSED for kind in kinds]
        ids, tag_lists, node_lists = (list(compress(fields[field::3], is_open)) for field in range(3))
        self._kinds += compress(kinds, is_open)
        self._ids += [int(way[1:]) for way in ids]
        self._sizes += [nodes.count(b"n") for nodes in node_lists]
        self._add_nodes(b"".join(nodes + b"," for nodes in node_lists if nodes != b"N"))
        if self._tags:
            for tags in map(_decoded, (tags.split(b",") for tags in tag_lists)):
                for key, values in self._tags.items():
                    values.append(tags.get(key))

    def _kind_of(self, tags: bytes) -> int:
        relevant = tuple(self._relevant_tags.findall(tags))
        kind = self._kind_by_tags.get(relevant)
        if kind is None:
            travel = self._profile.travel(_decoded(relevant))
            kind = self._kind_by_tags[relevant] = _CLOSED if travel is None else len(self._travel_of_kind)
            if travel is not None:
                self._travel_of_kind.append(travel)
        return kind

    def _add_nodes(self, text: bytes) -> None:
        """Each node is like n1x-8.61y41.14 and ends in a comma."""
        letters = np.frombuffer(text, np.uint8)
        n, x, y, ends = (np.flatnonzero(letters == letter).astype(np.int32) for letter in b"nxy,")
        self._node_blocks.append(text_scan.read_integers(text, n + 1, x, False)[0])
        longitudes = text_scan.read_decimals(text, x + 1, y)
        latitudes = text_scan.read_decimals(text, y + 1, ends)
        self._degree_blocks.append(np.column_stack([longitudes, latitudes]))

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """The ids of the nodes of all ways, and their degrees; NaN for a node that the file lacks."""
        return np.concatenate(self._node_blocks), np.concatenate(self._degree_blocks)

    def ways(self, nodes: np.ndarray, degrees: np.ndarray, barriers: list[int]) -> Ways:
        way_of_node = np.repeat(np.arange(len(self._ids)), np.array(self._sizes, np.int64))
        # A node that a way names twice in a row would pass for a junction.
        is_new = np.ones(len(nodes), bool)
        is_new[1:] = (nodes[1:] != nodes[:-1]) | (way_of_node[1:] != way_of_node[:-1])
        degrees = degrees.compress(is_new, axis=0)
        is_located = are_degrees(degrees)
        degrees[~is_located] = 0
        return Ways(
            ids=np.array(self._ids, np.int64),
            travel=np.array(self._travel_of_kind, np.float64).reshape(-1, len(Travel._fields))[self._kinds],
            tags=self._tags,
            nodes=nodes[is_new],
            way_of_node=way_of_node[is_new],
            points=np.rint(degrees * STEPS_PER_DEGREE).astype(np.int32),
            is_located=is_located,
            barriers=np.array(barriers, np.int64),
            relations=self._relations,
        )


def _relation(line: bytes) -> Relation:
    _, tags, members = line.split()
    parts = (member.partition(b"@") for member in members[1:].split(b",") if member)
    return Relation(
        _decoded(tags[1:].split(b",")),
        [Member(chr(name[0]), int(name[1:]), _unescaped(role)) for name, _, role in parts],
    )


def _tag_pattern(keys: frozenset[str]) -> re.Pattern[bytes]:
    return re.compile(f",((?:{'|'.join(sorted(keys))})=[^,]*)".encode())


def _decoded(tags: Iterable[bytes]) -> dict[str, str]:
    return {_unescaped(key): _unescaped(value) for key, _, value in (tag.partition(b"=") for tag in tags)}


def _unescaped(text: bytes) -> str:
    return _OPL_ESCAPE.sub(lambda code: chr(min(int(code[1], 16), sys.maxunicode)), text.decode("utf-8", "replace"))
