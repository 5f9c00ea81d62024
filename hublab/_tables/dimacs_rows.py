"""The tables that go with a DIMACS graph: its coordinates and its queries."""

import itertools
from collections.abc import Iterator

import numpy as np

from hublab._tables.input_file import InputFile
from hublab._tables.rows import Rows, read_counts, read_rows

COMMENTS = b"cC#%"


def auxiliary_rows(file: InputFile, kind: str, noun: str, form: str) -> Iterator[Rows]:
    """The lines of a `p aux sp` file of queries or coordinates. Each has the tag and the cells that `form` quotes."""
    tag, *cells = form.split("'")[1].split()
    blocks = read_rows(file, comments=COMMENTS)
    first = next(blocks)
    words = [word.lower() for word in first.words(0)]
    line = int(first.lines[0])
    declared = None
    if words[0] == "p":
        first[:1].expect(np.array([words[:-1] == ["p", "aux", "sp", kind]]), f"'p aux sp {kind} {noun.upper()}'")
        (declared,) = read_counts(file, line, words[-1:])
        first = first[1:]
    count = 0
    for rows in itertools.chain([first], blocks):
        rows.expect((rows.widths == 1 + len(cells)) & (rows.tags() == ord(tag)), form)
        count += len(rows)
        if len(rows):
            yield rows
    if declared not in (None, count):
        raise file.error(line, f"{declared:,} {noun} are declared, but the file has {count:,}")
