"""GraphML as OSMnx, NetworkX, igraph and Gephi write it, streamed through expat with entities refused."""

import codecs
import math
import re
from array import array
from typing import Any, NoReturn
from xml.parsers import expat

import numpy as np

from hublab._errors import FormatError, GraphError
from hublab._formats.input_file import MAX_LINE, InputFile
from hublab._formats.reading import Reading, ReadOptions
from hublab._formats.rows import BadWeight, is_infinity
from hublab._formats.spelling import typed_ids
from hublab._formats.usual_names import choose_weight
from hublab._graph.arc_list import ArcList
from hublab._graph.columns import listing, named_column

_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")
_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"


def read_graphml(file: InputFile, options: ReadOptions) -> Reading:
    declared = _DECLARED_ENCODING.match(file.start)
    if declared and file.encoding is None and not declared[1].lower().startswith(b"utf"):
        file.encoding = declared[1].decode()
        try:
            "a".encode(file.encoding)
        except (LookupError, ValueError):
            raise file.error(1, f"the encoding {file.encoding!r:.60} is unknown; give encoding=") from None
    document = _Document(file, options)
    document.parse()
    return document.reading()


class _Document:
    def __init__(self, file: InputFile, options: ReadOptions) -> None:
        self.file, self.options = file, options
        self.parser = expat.ParserCreate("utf-8", " ")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.EntityDeclHandler = self.parser.SkippedEntityHandler = self._refuse_entity
        self.open: list[str] = []  # the enclosing elements
        self.one_way: list[bool] = []  # the edgedefault of each enclosing graph
        self.keys: list[dict[str, str]] = []
        self.weight_name: str | None = None
        self.weight_keys: set[str] = set()
        self.default: str | None = None
        self.graphs = 0
        self.text: list[str] = []
        self.value: str | None = None
        self.edge_line = self.skipped_lines = 0
        self.numbers: dict[str, int] = {}
        self.undeclared: dict[str, int] = {}
        self.ends, self.weights, self.directed = array("i"), array("d"), array("b")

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
                if fed - self.parser.CurrentByteIndex > MAX_LINE:
                    raise self._error(f"a tag is longer than the limit of {MAX_LINE >> 20} MiB")
            self.parser.Parse(b"", True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            if error.code == expat.errors.codes[expat.errors.XML_ERROR_INVALID_TOKEN]:
                cause += "; if the file is not UTF-8, give encoding="
            raise self.file.error(error.lineno + self.skipped_lines, f"the XML is malformed: {cause}") from None

    def reading(self) -> Reading:
        if not self.graphs:
            raise self.file.error(None, "there is no <graph> element")
        for name, line in self.undeclared.items():
            raise self.file.error(line, f"the edge ends at {name!r:.60}, which is not declared as a node")
        ids = typed_ids(list(self.numbers))
        if len(set(ids.tolist())) < len(ids):
            ids = np.array(list(self.numbers), object)
        tails, heads = np.asarray(self.ends, np.int32).reshape(-1, 2).T
        weights = np.asarray(self.weights) if self.weight_name is not None else None
        two_way = np.asarray(self.directed) == 0
        directed = self.options.is_directed(not two_way.all())
        if directed and self.options.directed is None:
            tails, heads = np.r_[tails, heads[two_way]], np.r_[heads, tails[two_way]]
            weights = None if weights is None else np.r_[weights, weights[two_way]]
        arcs = ArcList.of_ids(ids[tails], ids[heads], weights, directed, ids)
        return Reading(arcs, "GraphML", None if weights is None else f"attribute {self.weight_name!r}")

    @property
    def _line(self) -> int:
        return self.parser.CurrentLineNumber + self.skipped_lines

    def _error(self, cause: str) -> FormatError:
        return self.file.error(self._line, cause)

    def _refuse_entity(self, *_: Any) -> NoReturn:
        raise self._error("XML entities are not allowed in GraphML")

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = qualified.rpartition(" ")
        parent = self.open[-1] if self.open else None
        if parent is None and tag != "graphml":
            raise self._error(f"the document is <{tag:.60}>, not <graphml>")
        foreign = namespace and not namespace.startswith(_NAMESPACE) and parent is not None
        if parent in ("data", "") or (foreign and tag not in ("graph", "node", "edge", "data", "key", "default")):
            tag = ""
        self.open.append(tag)
        try:
            if tag == "data":
                if parent == "edge" and attributes["key"] in self.weight_keys:
                    self._collect_text()
            elif tag == "edge":
                self._start_edge(attributes)
            elif tag == "node":
                self.numbers.setdefault(attributes["id"], len(self.numbers))
                self.undeclared.pop(attributes["id"], None)
            elif tag == "key":
                self.keys.append({"attr.name": attributes["id"], "for": "all", **attributes})
            elif tag == "default" and parent == "key":
                self._collect_text()
            elif tag == "graph":
                self._start_graph(parent, attributes)
            elif tag == "hyperedge":
                raise self._error("a hyperedge has no two ends, so it cannot be an arc")
        except KeyError as error:
            raise self._error(f"<{tag}> lacks the attribute {error}") from None

    def _end(self, _: str) -> None:
        tag = self.open.pop()
        if tag in ("data", "default") and self.parser.CharacterDataHandler is not None:
            self.parser.CharacterDataHandler = None
            self.value = "".join(self.text).strip()
            if tag == "default":
                self.keys[-1]["default"] = self.value
        elif tag == "edge" and self.weight_name is not None:
            self.weights.append(self._weight())
        elif tag == "graph":
            self.one_way.pop()

    def _collect_text(self) -> None:
        self.text = []
        self.parser.CharacterDataHandler = self.text.append

    def _start_graph(self, parent: str | None, attributes: dict[str, str]) -> None:
        if not self.one_way:
            self.graphs += 1
            if self.graphs > 1:
                raise self._error("the file holds more than one graph")
            self._choose_weight()
        elif parent == "edge":
            raise self._error("a graph inside an edge is not supported")
        default = attributes.get("edgedefault", "undirected").strip().lower()
        if default not in ("directed", "undirected"):
            raise self._error(f"edgedefault must be 'directed' or 'undirected', not {default!r:.60}")
        self.one_way.append(default == "directed")

    def _start_edge(self, attributes: dict[str, str]) -> None:
        if self.open[-2] != "graph":
            raise self._error("an <edge> stands outside a <graph>")
        self.edge_line, self.value = self._line, None
        for name in (attributes["source"], attributes["target"]):
            if name not in self.numbers:
                self.numbers[name] = len(self.numbers)
                self.undeclared[name] = self.edge_line
            self.ends.append(self.numbers[name])
        own = attributes.get("directed")
        self.directed.append(self.one_way[-1] if own is None else own.strip().lower() in ("true", "1"))

    def _edge_keys(self) -> list[dict[str, str]]:
        return [key for key in self.keys if key["for"] in ("edge", "all")]

    def _choose_weight(self) -> None:
        keys = self._edge_keys()
        # NetworkX declares a name twice if it holds both integers and floats.
        types = {key["attr.name"]: key.get("attr.type") for key in keys}
        names, wanted = list(types), self.options.weight
        if (
            wanted is None
            and not self.options.hops
            and "length" in types
            and ("osmid" in types or "weight" not in types)
        ):
            wanted = "length"
        if wanted is None:
            numeric = [kind in ("int", "long", "float", "double") for kind in types.values()]
            chosen = choose_weight(names, numeric, self.options, self._error)
        else:
            try:
                chosen = named_column(names, wanted, "weight", "attribute")
            except GraphError as error:
                raise GraphError(f"{self.file.name}: {error}") from None
        if chosen is not None:
            self.weight_name = names[chosen]
            keys = [key for key in keys if key["attr.name"] == self.weight_name]
            self.weight_keys = {key["id"] for key in keys}
            self.default = next((key["default"] for key in keys if "default" in key), None)

    def _weight(self) -> float:
        text = self.default if self.value is None else self.value
        place = self.file.place(self.edge_line)
        if text is None:
            present = listing(dict.fromkeys(key["attr.name"] for key in self._edge_keys()))
            raise BadWeight(f"{place}: the edge lacks {self.weight_name!r}; the attributes present are: {present}")
        try:
            weight = float(text)
        except ValueError:
            weight = math.nan
        if not weight >= 0 or (math.isinf(weight) and not is_infinity(text)):
            names = list(self.numbers)
            tail, head = names[self.ends[-2]], names[self.ends[-1]]
            problem = "is negative" if weight < 0 else "is not a number"
            raise BadWeight(f"{place}: the weight {text!r:.60} of the edge {tail} -> {head} {problem}")
        return weight
