cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from hublab._core.common.types cimport tick_t
from hublab._core.labeling.anchors cimport Anchoring, AnchorList, ArcPart
from hublab._core.labeling.route_sums cimport RouteSums, Summing
from hublab._core.labeling.store cimport Store
from hublab._core.places.ends cimport End, EndList

cdef enum:
    LABELS_BETWEEN_SIGNALS = 1 << 12


cdef struct Hub:
    tick_t ticks
    uint32_t rank
    int32_t anchor   # whose label gives those ticks
    uint32_t number  # of the entry there


cdef struct HubList:
    Hub* items
    int64_t size
    int64_t room


@cython.final
cdef class LabelReader:
    cdef Store store
    cdef Anchoring anchoring  # or None
    cdef RouteSums sums       # or None
    cdef Summing summing
    cdef int32_t side
    cdef double scale  # its ticks for each unit of weight
    cdef bint wide
    # The label that was read last, by rising rank.
    cdef AnchorList anchors
    cdef HubList hubs
    cdef HubList of_anchor, merged  # room for merging

    cdef void look_ahead(self, const EndList* ends, int64_t position) noexcept nogil
    cdef void fetch_labels(self, int32_t key, bint tails) noexcept nogil
    cdef int find_anchors(self, End end) except -1 nogil
    cdef int read(self, End end) except -1 nogil
    cdef int read_anchor(self, int32_t anchor, HubList* hubs) except -1 nogil
    cdef int merge(self) except -1 nogil
    cdef int64_t most_hubs(self, End end) except -1 nogil
    cdef int sum_to(self, const Hub* hub, double* total) except -1 nogil
    cdef int plain_sum_to(self, const Hub* hub, double* total) except -1 nogil
    cdef ArcPart direct_trip(self, End own, End other) noexcept nogil
    cdef double sum_on(self, ArcPart part) noexcept nogil


cdef inline int check_signals(int64_t num_labels) except -1 nogil:
    """Now and then, let Ctrl-C through."""
    if num_labels % LABELS_BETWEEN_SIGNALS == LABELS_BETWEEN_SIGNALS - 1:
        with gil:
            PyErr_CheckSignals()
    return 0
