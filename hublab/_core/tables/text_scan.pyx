"""Cut UTF-8 text into rows and cells, and read cells as numbers.

A cell is a pair of offsets into the text, so nothing is copied and no value is guessed at until the reader
of a format asks for it. Every row keeps its line, for the error that may have to name it.

Invariant: a text that is cut ends in a newline, and every cell ends at or before that newline. Each scan stops at a
newline, at the end of its cell or at the size of the text, so none reads beyond the text.
"""

import numpy as np

from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.math cimport NAN, isinf, isnan
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t, uint64_t

cdef enum:
    TAB = 9
    NEWLINE = 10
    SPACE = 32
    QUOTE = 34
    # In place of a separator: any run of spaces and tabs parts the cells.
    BLANKS = -1
    # A count of this many bytes fits in one byte, and the run is a whole number of 16-byte vectors.
    COUNTED_RUN = 240
    # So many digits never overflow int64, and one more never overflows uint64.
    SAFE_DIGITS = 18
    # So many digits are exact in a double.
    EXACT_DIGITS = 15
    # Powers of ten up to this one are exact in a double.
    EXACT_POWERS = 22

cdef struct Cell:
    int32_t start
    int32_t end
    int32_t boundary  # the separator or newline after it; the size of the text if its quote is never closed
    int32_t newlines  # inside its quotes

cdef double[EXACT_POWERS + 1] POWERS = [float(10**power) for power in range(<object>EXACT_POWERS + 1)]


cdef inline bint is_blank(uint8_t byte, int separator) noexcept nogil:
    return (byte == SPACE or byte == TAB) and byte != separator


cdef inline bint ends_cell(uint8_t byte, int separator) noexcept nogil:
    if separator == BLANKS:
        return byte == NEWLINE or byte == SPACE or byte == TAB
    return byte == NEWLINE or byte == separator


cdef inline int32_t after_blanks(const uint8_t* data, int32_t at, int separator) noexcept nogil:
    while is_blank(data[at], separator):
        at += 1
    return at


cdef inline bint stands_alone(const uint8_t* mark, int separator) noexcept nogil:
    return mark[1] == mark[0] or mark[1] == NEWLINE or is_blank(mark[1], separator)


cpdef Py_ssize_t count_byte(bytes text, uint8_t wanted):
    """As `bytes.count`, in a loop that compilers vectorise."""
    cdef const uint8_t* data = <const uint8_t*><const char*>text
    cdef Py_ssize_t size = len(text)
    cdef Py_ssize_t at, start = 0, count = 0
    cdef uint8_t in_run
    while start < size:
        in_run = 0
        for at in range(start, min(start + COUNTED_RUN, size)):
            in_run += data[at] == wanted
        count += in_run
        start += COUNTED_RUN
    return count


def read_plain_arcs(bytes text, int64_t size):
    """Return (tails, heads, weights) if every line is exactly `a TAIL HEAD WEIGHT`, else None.

    This is the short cut for the bulk of a DIMACS file: single spaces, whole weights, and ids from 1 to
    `size`, which are returned from 0. Any other block is left to `split_rows` and its error messages.
    """
    cdef const uint8_t* at = <const uint8_t*><const char*>text
    cdef Py_ssize_t line, lines = count_byte(text, NEWLINE)
    cdef int32_t[::1] tails = np.empty(lines, np.int32)
    cdef int32_t[::1] heads = np.empty(lines, np.int32)
    cdef int64_t[::1] weights = np.empty(lines, np.int64)
    cdef int64_t tail, head, weight
    cdef bint plain = True
    with nogil:
        for line in range(lines):
            plain = take_arc(&at, &tail, &head, &weight)
            if not (plain and 0 < tail <= size and 0 < head <= size):
                plain = False
                break
            tails[line] = tail - 1
            heads[line] = head - 1
            weights[line] = weight
    if not plain:
        return None
    return np.asarray(tails), np.asarray(heads), np.asarray(weights)


cdef inline bint take_arc(const uint8_t** at, int64_t* tail, int64_t* head, int64_t* weight) noexcept nogil:
    """Read a line `a TAIL HEAD WEIGHT` and move past it. Return whether it had that form."""
    if at[0][0] != c"a" or at[0][1] != SPACE:
        return False
    at[0] += 2
    return take_whole(at, SPACE, tail) and take_whole(at, SPACE, head) and take_whole(at, NEWLINE, weight)


cdef inline bint take_whole(const uint8_t** at, uint8_t follower, int64_t* value) noexcept nogil:
    """Read a whole number and move past the next byte. Return whether that is `follower`, and the number fits."""
    cdef const uint8_t* start = at[0]
    cdef const uint8_t* end = start
    cdef uint64_t whole = 0
    while <uint8_t>(end[0] - c"0") < 10:
        whole = 10 * whole + (end[0] - c"0")
        end += 1
    at[0] = end + 1
    value[0] = <int64_t>whole
    return end[0] == follower and 0 < end - start <= SAFE_DIGITS


def split_rows(bytes text, int separator, bytes comments, bint spreadsheet, bint keep_empty):
    """Split lines that each end in a newline; a `separator` of -1 stands for any run of spaces and tabs.

    Return (starts, ends, first, lines, used, used_lines). Row r lies on line `lines[r]`, counted from 0, and
    has the cells `first[r]:first[r + 1]`, trimmed and without their quotes. A row with a quote that the
    text does not close is left out: only `used` bytes and `used_lines` lines were read.

    In a `spreadsheet`, cells may be quoted, and one of the marks in `comments` opens a comment only if it is
    doubled or stands alone, because #4 may be a name.
    """
    if (text and not text.endswith(b"\n")) or len(text) >= 1 << 30:
        raise ValueError("the text must end in a newline and be shorter than 1 GiB")
    cdef const uint8_t* data = <const uint8_t*><const char*>text
    cdef int32_t size = len(text)
    cdef int32_t most_rows = count_byte(text, NEWLINE)
    cdef int32_t most_cells = size // 2 if separator == BLANKS else most_rows + count_byte(text, separator)
    cdef int32_t[::1] starts = np.empty(most_cells + 1, np.int32)
    cdef int32_t[::1] ends = np.empty(most_cells + 1, np.int32)
    cdef int32_t[::1] first = np.zeros(most_rows + 1, np.int32)
    cdef int32_t[::1] lines = np.empty(most_rows + 1, np.int32)
    cdef uint8_t[::1] opens_comment = np.zeros(256, np.uint8)
    for mark in comments:
        opens_comment[mark] = 1

    cdef int32_t at = 0, used = 0
    cdef int32_t line = 0, used_lines = 0
    cdef int32_t rows = 0, cells
    cdef bint filled
    cdef Cell cell
    with nogil:
        while at < size:
            at = after_blanks(data, at, separator)
            if opens_comment[data[at]] and (not spreadsheet or stands_alone(data + at, separator)):
                while data[at] != NEWLINE:
                    at += 1
            else:
                cells = first[rows]
                filled = False
                # After a separator there is always a cell, if only an empty one. After blanks there need not be.
                while separator != BLANKS or data[at] != NEWLINE:
                    cell = cell_at(data, at, size, separator, spreadsheet)
                    at = cell.boundary
                    if at == size:
                        break
                    starts[cells] = cell.start
                    ends[cells] = cell.end
                    cells += 1
                    line += cell.newlines
                    filled |= cell.end > cell.start
                    if data[at] == NEWLINE:
                        break
                    at = after_blanks(data, at + 1, separator)
                if at == size:
                    break
                if filled or keep_empty:
                    lines[rows] = used_lines
                    rows += 1
                    first[rows] = cells
            at += 1
            line += 1
            used = at
            used_lines = line
    cells = first[rows]
    arrays = starts[:cells], ends[:cells], first[:rows + 1], lines[:rows]
    return *map(np.asarray, arrays), used, used_lines


cdef inline Cell cell_at(const uint8_t* data, int32_t at, int32_t size, int separator, bint spreadsheet) noexcept nogil:
    cdef Cell cell
    if spreadsheet and data[at] == QUOTE:
        cell.start = at + 1
        cell.end = closing_quote(data, cell.start, size, &cell.newlines)
        if cell.end == size:
            cell.boundary = size
            return cell
        cell.boundary = cell.end + 1
        if separator != BLANKS:
            cell.boundary = after_blanks(data, cell.boundary, separator)
        if ends_cell(data[cell.boundary], separator):
            return cell
        # With more text after the closing quote, the quotes are part of the cell.

    cell.start = at
    cell.newlines = 0
    while not ends_cell(data[at], separator):
        at += 1
    cell.boundary = at
    if separator != BLANKS:
        while at > cell.start and is_blank(data[at - 1], separator):
            at -= 1
    cell.end = at
    return cell


cdef inline int32_t closing_quote(const uint8_t* data, int32_t at, int size, int32_t* newlines) noexcept nogil:
    """The next quote that is not doubled, or `size`. The newlines before it are counted."""
    newlines[0] = 0
    while at < size:
        if data[at] == QUOTE:
            if data[at + 1] != QUOTE:
                return at
            at += 1
        newlines[0] += data[at] == NEWLINE
        at += 1
    return size


def read_integers(bytes text, const int32_t[:] starts, const int32_t[:] ends, bint strict):
    """Return (values, the first cell that is no 64-bit integer or -1).

    If `strict`, only the form in which Python prints an integer counts: not 007, +7 or -0.
    """
    cdef const uint8_t* data = <const uint8_t*><const char*>text
    cdef int64_t[::1] values = np.empty(starts.shape[0], np.int64)
    cdef Py_ssize_t cell, bad = -1
    cdef int32_t at, end
    cdef uint64_t value
    cdef bint negative, needless_zero
    with nogil:
        for cell in range(starts.shape[0]):
            at, end = starts[cell], ends[cell]
            negative = data[at] == c"-"
            if negative or (data[at] == c"+" and not strict):
                at += 1
            needless_zero = data[at] == c"0" and (negative or end - at > 1)
            if not 0 < end - at <= SAFE_DIGITS + 1 or (strict and needless_zero):
                bad = cell
                break
            value = 0
            while at < end and c"0" <= data[at] <= c"9":
                value = 10 * value + (data[at] - c"0")
                at += 1
            if at < end or value > <uint64_t>INT64_MAX:
                bad = cell
                break
            values[cell] = -<int64_t>value if negative else <int64_t>value
    return np.asarray(values), bad


def read_decimals(bytes text, const int32_t[:] starts, const int32_t[:] ends):
    """The correctly rounded values of cells like 12, -.5 or 1e-3, and NaN for all other cells."""
    cdef const uint8_t* data = <const uint8_t*><const char*>text
    cdef double[::1] values = np.empty(starts.shape[0])
    cdef Py_ssize_t cell
    cdef int32_t at, end, digits, point
    cdef uint64_t mantissa
    with nogil:
        for cell in range(starts.shape[0]):
            at, end = starts[cell], ends[cell]
            mantissa = 0
            digits = 0
            point = -1  # the digits before the decimal point, once there is one
            while at < end:
                if c"0" <= data[at] <= c"9":
                    mantissa = 10 * mantissa + (data[at] - c"0")
                    digits += 1
                elif data[at] == c"." and point < 0:
                    point = digits
                else:
                    break
                at += 1
            # The mantissa and the power are both exact, so one division rounds correctly.
            if at == end and 0 < digits <= EXACT_DIGITS:
                values[cell] = <double>mantissa if point < 0 else mantissa / POWERS[digits - point]
            else:
                values[cell] = NAN
    for cell in range(starts.shape[0]):
        if isnan(values[cell]):
            values[cell] = long_decimal(<const char*>data + starts[cell], <const char*>data + ends[cell])
    return np.asarray(values)


cdef double long_decimal(const char* start, const char* end) noexcept:
    """Python's own parser, for signs, exponents and many digits. It needs the GIL."""
    cdef char* stop
    cdef double value
    try:
        value = PyOS_string_to_double(start, &stop, NULL)
    except ValueError:
        return NAN
    return value if stop == end and not isinf(value) else NAN


def read_texts(bytes text, const int32_t[:] starts, const int32_t[:] ends):
    """The cells as strings. A byte that is not UTF-8 becomes a lone surrogate."""
    cdef const char* data = text
    cdef Py_ssize_t cell
    cdef list texts = []
    cdef str string
    for cell in range(starts.shape[0]):
        string = PyUnicode_DecodeUTF8(data + starts[cell], ends[cell] - starts[cell], "surrogateescape")
        if starts[cell] and data[starts[cell] - 1] == QUOTE:
            texts.append(string.replace('""', '"'))
        else:
            texts.append(string.strip())
    return texts


def number_words(bytes text, const int32_t[:] starts, const int32_t[:] ends, int32_t most_compared):
    """Return (the word of each cell, the first cell of each word), for a column of few distinct texts.

    Cells of one word hold the same bytes. A cell is compared with the first `most_compared` words only, so
    later texts get a new word each time.
    """
    cdef const uint8_t* data = <const uint8_t*><const char*>text
    cdef int32_t[::1] word_of_cell = np.empty(starts.shape[0], np.int32)
    cdef int32_t[::1] first_cells = np.empty(starts.shape[0], np.int32)
    cdef int32_t cell, word, first, words = 0
    with nogil:
        for cell in range(starts.shape[0]):
            for word in range(min(words, most_compared)):
                first = first_cells[word]
                if same_bytes(data, starts[cell], ends[cell], starts[first], ends[first]):
                    word_of_cell[cell] = word
                    break
            else:
                word_of_cell[cell] = words
                first_cells[words] = cell
                words += 1
    return np.asarray(word_of_cell), np.asarray(first_cells)[:words]


cdef inline bint same_bytes(
    const uint8_t* data, int32_t start, int32_t end, int32_t other_start, int32_t other_end
) noexcept nogil:
    cdef int32_t offset
    if end - start != other_end - other_start:
        return False
    for offset in range(end - start):
        if data[start + offset] != data[other_start + offset]:
            return False
    return True
