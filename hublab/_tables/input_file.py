"""Open a file, a stream or standard input as blocks of UTF-8 lines, however it is packed and encoded."""

import codecs
import itertools
import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

from hublab._core.tables.text_scan import count_byte
from hublab._errors import FormatError, GraphError, OptionError
from hublab._runtime.files import StrPath
from hublab._runtime.once import once
from hublab._runtime.wording import option
from hublab._tables.unpacking import BLOCK, blocks_of, compression_of, unpacked

MAX_LINE = 1 << 26

_FOREIGN = {
    b"PK\x03\x04": "a ZIP archive or an Excel workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
    b"SQLite format 3\x00": "an SQLite database or a GeoPackage; export the links as CSV",
}
# UTF-32 comes first, because its little-endian mark starts like that of UTF-16.
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_TAR_MARK = slice(257, 263)
# A wide encoding without a mark is accepted if it makes this share of the first bytes printable ASCII.
_PROBE_BYTES = 64
_LEAST_ASCII_SHARE = 0.6
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")

Readable = StrPath | IO[bytes] | IO[str]


class InputFile:
    """An input that is read once, from `start` on. `name` is what errors call it."""

    def __init__(self, name: str, chunks: Iterator[bytes], encoding: str | None) -> None:
        self.plain_file: IO[bytes] | None = None  # set where the input is a plain file that can be sought in
        self.name = name
        self.encoding = encoding
        self.start = next(chunks, b"")
        self.chunks: Iterator[bytes] = itertools.chain([self.start], chunks)

    def error(self, line: int | None, cause: str) -> FormatError:
        return FormatError(f"{self.place(line)}: {cause}")

    def place(self, line: int | None) -> str:
        return self.name if line is None else f"{self.name}, line {line}"

    def obey_xml_declaration(self) -> None:
        """Take the code page that it names, unless the user has given one."""
        declared = _DECLARED_ENCODING.match(self.start)
        if declared and self.encoding is None and not declared[1].lower().startswith(b"utf"):
            self.encoding = declared[1].decode()
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise self.error(
                    1, f"the encoding {self.encoding!r:.60} is unknown; give {option('encoding')}"
                ) from None

    @once
    def wide_encoding(self) -> str | None:
        """UTF-16 or UTF-32, known by a byte-order mark or by the zero bytes in ASCII characters."""
        for encoding in _WIDE_ENCODINGS:
            if self.start.startswith("\ufeff".encode(encoding)):
                return encoding
        probe = self.start[:_PROBE_BYTES]
        if b"\0" in probe:
            for encoding in _WIDE_ENCODINGS:
                text = probe.decode(encoding, "replace")
                printable = sum(" " <= letter <= "~" or letter in "\t\r\n" for letter in text)
                if printable > _LEAST_ASCII_SHARE * len(text):
                    return encoding
        return None

    @property
    def size(self) -> int:
        """The bytes of a plain file; 0 where that is not known in advance."""
        return os.fstat(self.plain_file.fileno()).st_size if self.plain_file else 0

    @property
    def is_short(self) -> bool:
        """Whether `head` is sure to be the whole text."""
        return len(self.start) < BLOCK

    @property
    def head(self) -> bytes:
        """The first lines, which `blocks` gives again."""
        return self._opened[0]

    def blocks(self) -> Iterator[bytes]:
        """Runs of whole lines, each line ending in a line feed. Bytes that are not UTF-8 pass as they are."""
        return itertools.chain([self.head], self._opened[1])

    @once
    def _opened(self) -> tuple[bytes, Iterator[bytes]]:
        blocks = self._lines()
        # Two blocks, because a last line that no newline ends is a block of its own.
        return b"".join(itertools.islice(blocks, 2)).removeprefix(codecs.BOM_UTF8), blocks

    def _lines(self) -> Iterator[bytes]:
        line = 1
        unfinished: list[bytes] = []  # the parts of a line whose end is still to come
        unfinished_size = 0
        for chunk in _with_line_feeds(self.utf8()):
            zero = chunk.find(b"\0")
            if zero >= 0:
                raise self.error(line + chunk.count(b"\n", 0, zero), "this is not text: it holds a zero byte")
            cut = chunk.rfind(b"\n") + 1
            continued_size = chunk.find(b"\n") if cut else len(chunk)
            if unfinished_size + continued_size > MAX_LINE:
                raise self.error(line, f"the line is longer than the limit of {MAX_LINE >> 20} MiB")
            if cut:
                yield b"".join([*unfinished, memoryview(chunk)[:cut]])
                line += count_byte(chunk, ord("\n"))
                unfinished = []
                unfinished_size = 0
            unfinished.append(chunk[cut:])
            unfinished_size += len(chunk) - cut
        # Old Windows tools end a file with Ctrl-Z.
        last_line = b"".join(unfinished).removesuffix(b"\x1a")
        if last_line:
            yield last_line + b"\n"

    def utf8(self) -> Iterator[bytes]:
        """The text in chunks that end anywhere."""
        encoding = self.encoding or self.wide_encoding
        if encoding is None or self.start.startswith(codecs.BOM_UTF8):
            yield from self.chunks
            return
        decoder = codecs.getincrementaldecoder(encoding)()
        line = 1
        for chunk in itertools.chain(self.chunks, [b""]):
            try:
                text = decoder.decode(chunk, final=not chunk)
                yield text.encode()
            except UnicodeError as error:
                line += chunk[: getattr(error, "start", 0)].decode(encoding, "replace").count("\n")
                raise self.error(
                    line, f"the text is not valid {encoding}; give the right {option('encoding')}"
                ) from None
            line += text.count("\n")


@contextmanager
def open_input(path: Readable, encoding: str | None = None) -> Iterator[InputFile]:
    """`path` may also be "-" for standard input, or an open file, which is left open."""
    if encoding is not None:
        try:
            "a".encode(encoding)
        except (LookupError, TypeError, ValueError):
            raise OptionError(f"encoding must name a text encoding such as 'cp1252', not {encoding!r}") from None
    with ExitStack() as stack:
        stream: Any
        if path == "-":
            name = "standard input"
            stream = getattr(sys.stdin, "buffer", sys.stdin)
        elif isinstance(path, str | os.PathLike):
            name = os.fspath(path)
            stream = stack.enter_context(open(os.path.expanduser(path), "rb"))
        elif hasattr(path, "read"):
            name = str(getattr(path, "name", "the stream"))
            stream = path
        else:
            raise OptionError(f"expected a path or an open file, not {type(path).__name__}")
        if isinstance(stream.read(0), str):
            encoding = None
        file = InputFile(name, blocks_of(stream), encoding)
        if stream is not path and path != "-" and stream.seekable():
            file.plain_file = stream
        if compression_of(file.start):
            file = InputFile(name, unpacked(name, file.chunks), encoding)
        for mark, kind in _FOREIGN.items():
            if file.start.startswith(mark):
                raise file.error(None, f"this is {kind}")
        if file.start[_TAR_MARK] in (b"ustar\0", b"ustar "):
            raise file.error(None, "this is a tar archive; unpack it first")
        yield file


def _with_line_feeds(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Turn CR and CR LF into LF, also where a chunk ends between the two."""
    after_return = False
    for chunk in chunks:
        if after_return:
            chunk = chunk.removeprefix(b"\n")
        after_return = chunk.endswith(b"\r")
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield chunk


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Put the file, or its line, before the errors of code that knows nothing of files."""
    try:
        yield
    except (FormatError, GraphError, OptionError) as error:
        raise type(error)(f"{place}: {error}") from None
