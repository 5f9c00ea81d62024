"""Cut UTF-8 text into rows and cells, and read cells as numbers.

A cell is a pair of offsets into the text, so nothing is copied and no value is guessed at until the reader
of a format asks for it. Every row keeps its line, for the error that may have to name it.
"""

import numpy as np

from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.math cimport NAN, isinf
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t, uint64_t

cdef enum:
    NEWLINE = 10
    QUOTE = 34
    # Powers of ten up to this one are exact in a double.
    EXACT_POWERS = 22

cdef double[EXACT_POWERS + 1] POWERS = [float(10**power) for power in range(<object>EXACT_POWERS + 1)]


cdef inline bint is_blank(uint8_t byte, int separator) noexcept nogil:
    return (byte == 32 or byte == 9) and byte != separator


cdef inline bint ends_cell(uint8_t byte, int separator) noexcept nogil:
    return byte == NEWLINE or (byte == separator if separator >= 0 else byte == 32 or byte == 9)


cdef inline bint stands_alone(const uint8_t* mark, int separator) noexcept nogil:
    return mark[1] == mark[0] or mark[1] == NEWLINE or is_blank(mark[1], separator)


cpdef Py_ssize_t count_byte(bytes text, uint8_t wanted):
    """As `bytes.count`, in a loop that compilers vectorise."""
    cdef const uint8_t* data = <const uint8_t*><const char*>text
    cdef Py_ssize_t at, start = 0, size = len(text), count = 0
    cdef uint8_t in_run
    while start < size:
        in_run = 0
        for at in range(start, min(start + 240, size)):
            in_run += data[at] == wanted
        count += in_run
        start += 240
    return count


def read_plain_arcs(bytes text, int64_t size):
    """Return (tails, heads, weights) if every line is exactly `a TAIL HEAD WEIGHT`, else None.

    This is the short cut for the bulk of a DIMACS file: single spaces, whole weights, and ids from 1 to
    `size`, which are returned from 0. Any other block is left to `split_rows` and its error messages.
    """
    cdef const uint8_t* at = <const uint8_t*><const char*>text
    cdef Py_ssize_t line, lines = count_byte(text, NEWLINE)
    cdef int32_t[::1] tails = np.empty(lines, np.int32), heads = np.empty(lines, np.int32)
    cdef int64_t[::1] weights = np.empty(lines, np.int64)
    cdef int64_t tail, head, weight
    cdef bint plain = True
    with nogil:
        for line in range(lines):
            plain = at[0] == c"a" and at[1] == c" "
            if plain:
                at += 2
                plain = take_whole(&at, c" ", &tail) and take_whole(&at, c" ", &head)
            if not (plain and take_whole(&at, NEWLINE, &weight) and 0 < tail <= size and 0 < head <= size):
                plain = False
                break
            tails[line], heads[line], weights[line] = tail - 1, head - 1, weight
    return (np.asarray(tails), np.asarray(heads), np.asarray(weights)) if plain else None


cdef inline bint take_whole(const uint8_t** at, uint8_t follower, int64_t* value) noexcept nogil:
    """Read up to 18 digits and the byte that must follow them."""
    cdef const uint8_t* start = at[0]
    cdef const uint8_t* end = start
    cdef uint64_t whole = 0
    while <uint8_t>(end[0] - c"0") < 10:
        whole = 10 * whole + (end[0] - c"0")
        end += 1
    at[0], value[0] = end + 1, <int64_t>whole
    return end[0] == follower and 0 < end - start <= 18


def split_rows(bytes text, int separator, bytes comments, bint spreadsheet, bint keep_empty):
    """Split lines that each end in a newline; a `separator` of -1 stands for any run of spaces and tabs.

    Return (starts, ends, first, lines, used, used_lines). Row r lies on line `lines[r]`, counted from 0, and
    has the cells `first[r]:first[r + 1]`, trimmed and without their quotes. A row with a quote that the
    text does not close is left out: only `used` bytes and `used_lines` lines were read.

    In a `spreadsheet`, cells may be quoted, and one of the marks in `comments` opens a comment only if it is
    doubled or stands alone, because #4 may be a name.
    """
    if text and not text.endswith(b"\n") or len(text) >= 1 << 30:
        raise ValueError("the text must end in a newline and be shorter than 1 GiB")
    cdef const uint8_t* data = <const uint8_t*><const char*>text
    cdef int32_t size = len(text), most_rows = count_byte(text, NEWLINE)
    cdef int32_t most_cells = size // 2 if separator < 0 else most_rows + count_byte(text, separator)
    cdef int32_t[::1] starts = np.empty(most_cells + 1, np.int32), ends = np.empty(most_cells + 1, np.int32)
    cdef int32_t[::1] first = np.zeros(most_rows + 1, np.int32), lines = np.empty(most_rows + 1, np.int32)
    cdef uint8_t[::1] opens_comment = np.zeros(256, np.uint8)
    cdef int32_t at = 0, used = 0, line = 0, used_lines = 0, rows = 0, cells = 0, start, end, inner_lines
    cdef bint filled, quoted
    for mark in comments:
        opens_comment[mark] = 1
    with nogil:
        while at < size:
            while is_blank(data[at], separator):
                at += 1
            if opens_comment[data[at]] and (not spreadsheet or stands_alone(data + at, separator)):
                while data[at] != NEWLINE:
                    at += 1
            else:
                filled = False
                while separator >= 0 or data[at] != NEWLINE:
                    start = at
                    quoted = False
                    if spreadsheet and data[at] == QUOTE:
                        end = closing_quote(data, at + 1, size, &inner_lines)
                        if end == size:
                            at = size
                            break
                        at = end + 1
                        while separator >= 0 and is_blank(data[at], separator):
                            at += 1
                        # With more text after the closing quote, the quotes are part of the cell.
                        quoted = ends_cell(data[at], separator)
                        at = at if quoted else start
                    if quoted:
                        start += 1
                        line += inner_lines
                    else:
                        while not ends_cell(data[at], separator):
                            at += 1
                        end = at
                        while separator >= 0 and end > start and is_blank(data[end - 1], separator):
                            end -= 1
                    starts[cells] = start
                    ends[cells] = end
                    cells += 1
                    filled |= end > start
                    if data[at] == NEWLINE:
                        break
                    at += 1
                    while is_blank(data[at], separator):
                        at += 1
                if at == size:
                    break
                if filled or keep_empty:
                    lines[rows] = used_lines
                    rows += 1
                    first[rows] = cells
                cells = first[rows]
            at += 1
            line += 1
            used, used_lines = at, line
    cells = first[rows]
    arrays = starts[:cells], ends[:cells], first[:rows + 1], lines[:rows]
    return *map(np.asarray, arrays), used, used_lines


cdef inline int32_t closing_quote(const uint8_t* data, int32_t at, int size, int32_t* lines) noexcept nogil:
    lines[0] = 0
    while at < size:
        if data[at] == QUOTE:
            if data[at + 1] != QUOTE:
                return at
            at += 1
        lines[0] += data[at] == NEWLINE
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
    cdef bint negative
    with nogil:
        for cell in range(starts.shape[0]):
            at, end = starts[cell], ends[cell]
            negative = data[at] == c"-"
            at += negative or (data[at] == c"+" and not strict)
            if not 0 < end - at <= 19 or (strict and data[at] == c"0" and (negative or end - at > 1)):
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
            mantissa, digits, point = 0, 0, -1
            while at < end:
                if c"0" <= data[at] <= c"9":
                    mantissa = 10 * mantissa + (data[at] - c"0")
                    digits += 1
                elif data[at] == c"." and point < 0:
                    point = digits
                else:
                    break
                at += 1
            # Up to 15 digits are exact in a double, so one division rounds correctly.
            if at == end and 0 < digits <= 15:
                values[cell] = <double>mantissa if point < 0 else mantissa / POWERS[digits - point]
            else:
                values[cell] = NAN
    for cell in range(starts.shape[0]):
        if values[cell] != values[cell]:
            values[cell] = long_decimal(<const char*>data + starts[cell], <const char*>data + ends[cell])
    return np.asarray(values)


cdef double long_decimal(const char* start, const char* end) noexcept:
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
