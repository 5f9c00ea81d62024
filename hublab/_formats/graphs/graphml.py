"""GraphML as OSMnx, NetworkX, igraph and Gephi write it, streamed through expat with entities refused."""

import codecs
import functools
from array import array
from typing import Any, NoReturn
from xml.parsers import expat

import numpy as np

from hublab._errors import FormatError
from hublab._formats.graphs.graphml_attributes import EdgeAttributes, Key, default_of, keys_by_name
from hublab._formats.interface import Reading, ReadOptions
from hublab._graph.arc_list import ArcList
from hublab._graph.nodes import NodeIndex
from hublab._graph.table_arcs import table_arcs
from hublab._places.points import own_coordinates
from hublab._runtime.wording import option
from hublab._tables.columns import named_column
from hublab._tables.input_file import MAX_LINE, InputFile, errors_at
from hublab._tables.rows import BadWeight
from hublab._tables.spelling import typed_ids
from hublab._tables.values import objects

MAX_DEPTH = 1000
MAX_TAG = 1 << 23
_LONGEST_DEFAULT = 256
_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
# These count in any namespace, since some writers give GraphML a wrong one.
_OWN_TAGS = ("graph", "node", "edge", "data", "key", "default")


def read_graphml(file: InputFile, options: ReadOptions) -> Reading:
    file.obey_xml_declaration()
    document = _Document(file, options)
    document.parse()
    return document.reading()


@functools.lru_cache
def _own_tag(qualified: str) -> str:
    """The name of an element without its namespace, or "" if it is not GraphML's."""
    namespace, _, tag = qualified.rpartition(" ")
    is_foreign = namespace and not namespace.startswith(_NAMESPACE) and tag not in _OWN_TAGS
    return "" if is_foreign else tag


class _Document:
    """Follows the elements as expat reports them."""

    def __init__(self, file: InputFile, options: ReadOptions) -> None:
        self.file = file
        self.options = options
        self.parser = expat.ParserCreate("utf-8", " ")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = self._refuse_entity
        self.parser.SkippedEntityHandler = self._refuse_entity
        self.parser.AttlistDeclHandler = self._refuse_long_default
        self.skipped_lines = 0  # blank ones above the XML declaration, which expat would refuse

        self.open_tags: list[str] = []  # with "" for an element that is not GraphML's
        self.open_graphs: list[bool] = []  # whether the edges of each are directed by default
        self.open_nodes: list[str] = []
        self.text_parts: list[str] = []
        self.text_start = 0
        self.text_key = ""  # the key of the <data> whose text is being collected
        self.keys: list[Key] = []

        self.numbers: dict[str, int] = {}  # of the nodes, by their ids in the XML
        self.undeclared: dict[str, int] = {}  # the line of the first edge at each node that has no <node> so far
        self.id_keys: list[Key] = []  # those that `node_id=` names
        self.axis_keys: list[list[Key]] = []  # those of x and of y, in a file that names its coordinate system
        self.node_texts: dict[str, dict[str, str]] = {}  # for each of all these keys, the text of each node
        self.crs_keys: list[Key] = []
        self.crs: str | None = None

        self.attributes: EdgeAttributes | None = None  # from the start of the graph on
        self.ends = array("i")
        self.directed = array("b")
        self.edge_line = 0
        self.edge_ends = "", ""
        self.edge_texts: dict[int, str] = {}

    def parse(self) -> None:
        fed = 0
        try:
            for chunk in self.file.utf8():
                if not fed:
                    text = chunk.removeprefix(codecs.BOM_UTF8)
                    chunk = text.lstrip()
                    self.skipped_lines += text.count(b"\n", 0, len(text) - len(chunk))
                self.parser.Parse(chunk, False)
                fed += len(chunk)
                self._check_lengths(fed)
            self.parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            if error.code == expat.errors.codes[expat.errors.XML_ERROR_INVALID_TOKEN]:
                cause += f"; if the file is not UTF-8, give {option('encoding')}"
            raise self.file.error(error.lineno + self.skipped_lines, f"the XML is malformed: {cause}") from None

    def _check_lengths(self, num_fed: int) -> None:
        if num_fed - self.parser.CurrentByteIndex > MAX_TAG:
            raise self._error(f"a tag is longer than the limit of {MAX_TAG >> 20} MiB")
        if self.parser.CharacterDataHandler is not None and num_fed - self.text_start > MAX_LINE:
            raise self._error(f"a text is longer than the limit of {MAX_LINE >> 20} MiB")

    def reading(self) -> Reading:
        if self.attributes is None:
            raise self.file.error(None, "there is no <graph> element")
        if self.undeclared:
            name, line = next(iter(self.undeclared.items()))
            raise self.file.error(line, f"the edge ends at {name!r:.60}, which is not declared as a node")
        tails, heads = np.asarray(self.ends, np.int32).reshape(-1, 2).T.copy()
        two_way = np.asarray(self.directed) == 0
        directed = self.options.is_directed(not two_way.all())
        is_mixed = directed and two_way.any() and self.options.directed is None and self.options.reverse_weight is None
        rows = ArcList(NodeIndex(self._ids()), tails, heads, None, directed)
        if self.axis_keys:
            x, y = map(self._of_each_node, self.axis_keys)
            rows.coordinates = own_coordinates(x, y, self.crs)
        plan = self.attributes.plan
        with errors_at(self.file.name):
            arcs = table_arcs(
                plan, self.attributes.rows(self.file, rows, two_way if is_mixed else None), self.file.name
            )
        weight_origin = None if plan.weight is None else f"attribute {plan.names[plan.weight]!r}"
        return Reading(arcs, "GraphML", weight_origin, plan.notes())

    def _ids(self) -> np.ndarray:
        texts = self._given_ids() if self.id_keys else list(self.numbers)
        ids = typed_ids(texts, self.file.name)
        # "7" and "7.0" were declared as two nodes, so they must stay texts.
        return ids if len(set(ids.tolist())) == len(ids) else objects(texts)

    def _given_ids(self) -> list[str]:
        name = self.id_keys[0].name
        node_with: dict[str, str] = {}
        for node, text in zip(self.numbers, self._of_each_node(self.id_keys), strict=True):
            if not text:
                raise self.file.error(None, f"the node {node!r:.60} has no {name!r} to serve as its id")
            if text in node_with:
                cause = f"the nodes {node_with[text]!r:.60} and {node!r:.60} both have the {name!r} {text!r:.60}"
                raise self.file.error(None, f"{cause}, so it cannot serve as their id")
            node_with[text] = node
        return list(node_with)

    def _of_each_node(self, keys: list[Key]) -> list[str | None]:
        """The texts of one attribute, which may have several keys."""
        texts = {node: text for key in keys for node, text in self.node_texts[key.id].items()}
        default = default_of(keys)
        return [texts.get(node, default) for node in self.numbers]

    @property
    def _line(self) -> int:
        return self.parser.CurrentLineNumber + self.skipped_lines

    def _error(self, cause: str) -> FormatError:
        return self.file.error(self._line, cause)

    def _refuse_entity(self, *_: Any) -> NoReturn:
        raise self._error("XML entities are not allowed in GraphML")

    def _refuse_long_default(self, element: str, name: str, _: str, default: str | None, __: int) -> None:
        """Every such element would get a copy of it."""
        if default is not None and len(default) > _LONGEST_DEFAULT:
            raise self._error(
                f"the default for {name!r:.60} of <{element:.60}> passes the limit of {_LONGEST_DEFAULT} letters"
            )

    def _start_root(self, tag: str) -> None:
        if tag != "graphml":
            raise self._error(f"the document is <{tag:.60}>, not <graphml>")
        self.open_tags.append(tag)

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        if not self.open_tags:
            self._start_root(qualified.rpartition(" ")[2])
            return
        parent = self.open_tags[-1]
        tag = "" if parent in ("data", "") else _own_tag(qualified)
        self.open_tags.append(tag)
        if len(self.open_tags) > MAX_DEPTH:
            raise self._error(f"the elements are nested beyond the limit of {MAX_DEPTH:,} levels")
        try:
            if tag == "data":
                if parent == "edge":
                    if self.attributes is not None and attributes["key"] in self.attributes.column_of:
                        self._collect_text(attributes["key"])
                elif (parent == "node" and attributes.get("key") in self.node_texts) or (
                    parent == "graph" and any(key.id == attributes.get("key") for key in self.crs_keys)
                ):
                    self._collect_text(attributes["key"])
            elif tag == "edge":
                self._start_edge(parent, attributes)
            elif tag == "node":
                self.open_nodes.append(attributes["id"])
                self.numbers.setdefault(attributes["id"], len(self.numbers))
                self.undeclared.pop(attributes["id"], None)
            elif tag == "key":
                name = attributes.get("attr.name", attributes["id"])
                self.keys.append(Key(attributes["id"], name, attributes.get("for", "all"), attributes.get("attr.type")))
            elif tag == "default" and parent == "key":
                self._collect_text(self.keys[-1].id)
            elif tag == "graph":
                self._start_graph(parent, attributes)
            elif tag == "hyperedge":
                raise self._error("a hyperedge has no two ends, so it cannot be an arc")
        except KeyError as error:
            raise self._error(f"<{tag}> lacks the attribute {error}") from None

    def _end(self, _: str) -> None:
        tag = self.open_tags.pop()
        if tag in ("data", "default"):
            if self.parser.CharacterDataHandler is not None:
                self._keep_text(self.open_tags[-1])
        elif tag == "edge" and self.attributes is not None:
            try:
                self.attributes.add(self.edge_texts, *self.edge_ends)
            except BadWeight as error:
                raise BadWeight(f"{self.file.place(self.edge_line)}: {error}") from None
        elif tag == "node":
            self.open_nodes.pop()
        elif tag == "graph":
            self.open_graphs.pop()

    def _collect_text(self, key: str) -> None:
        self.text_key = key
        self.text_parts = []
        self.text_start = self.parser.CurrentByteIndex
        self.parser.CharacterDataHandler = self.text_parts.append

    def _keep_text(self, owner: str) -> None:
        self.parser.CharacterDataHandler = None
        text = "".join(self.text_parts).strip()
        if owner == "edge" and self.attributes is not None:
            self.edge_texts[self.attributes.column_of[self.text_key]] = text
        elif owner == "node":
            self.node_texts[self.text_key][self.open_nodes[-1]] = text
        elif owner == "graph":
            self.crs = text
        elif owner == "key":
            self.keys[-1].default = text

    def _start_graph(self, parent: str, attributes: dict[str, str]) -> None:
        if not self.open_graphs:
            if self.attributes is not None:
                raise self._error("the file holds more than one graph")
            with errors_at(self.file.place(self._line)):
                self._choose_attributes()
        elif parent == "edge":
            raise self._error("a graph inside an edge is not supported")
        default = attributes.get("edgedefault", "undirected").strip().lower()
        if default not in ("directed", "undirected"):
            raise self._error(f"edgedefault must be 'directed' or 'undirected', not {default!r:.60}")
        self.open_graphs.append(default == "directed")

    def _choose_attributes(self) -> None:
        declared = keys_by_name(self.keys, "node")
        if self.options.node_id is not None:
            position = named_column(list(declared), self.options.node_id, "node_id", "node attribute")
            self.id_keys = list(declared.values())[position]
        self.crs_keys = keys_by_name(self.keys, "graph").get("crs", [])
        if self.crs_keys and "x" in declared and "y" in declared:
            self.axis_keys = [declared["x"], declared["y"]]
        self.attributes = EdgeAttributes(self.keys, self.options, has_coordinates=bool(self.axis_keys))
        self.node_texts = {key.id: {} for keys in (self.id_keys, *self.axis_keys) for key in keys}

    def _start_edge(self, parent: str, attributes: dict[str, str]) -> None:
        if parent != "graph":
            raise self._error("an <edge> stands outside a <graph>")
        self.edge_line = self._line
        self.edge_ends = attributes["source"], attributes["target"]
        self.edge_texts = {}
        for name in self.edge_ends:
            if name not in self.numbers:
                self.numbers[name] = len(self.numbers)
                self.undeclared[name] = self.edge_line
            self.ends.append(self.numbers[name])
        own = attributes.get("directed")
        self.directed.append(self.open_graphs[-1] if own is None else own.strip().lower() in ("true", "1"))
