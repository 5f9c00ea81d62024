cimport cython

from hublab._core.common.heap cimport Heap
from hublab._core.common.types cimport Arcs, offset_t, tick_t, vertex_t
from hublab._core.hierarchy.label_list cimport Label, LabelList


@cython.final
cdef class PrunedLabels:
    cdef readonly vertex_t size
    cdef readonly vertex_t num_hubs
    cdef readonly offset_t num_entries  # not counting each hub's entries for itself
    cdef readonly LabelList label_list  # a hub is given by its rank
    cdef Label* labels                  # those of `label_list`
    cdef bint directed
    cdef vertex_t first_backward_row    # 0 if undirected
    cdef object network                 # keeps `arcs` alive
    cdef Arcs[2] arcs                   # by side
    cdef vertex_t[::1] vertex_of_rank
    cdef vertex_t[::1] rank             # -1 until the vertex is a hub

    cdef int add_hub(self, vertex_t hub, PrunedSearch search) except -1 nogil
    cdef int give_next_hub(self, PrunedSearch search, vertex_t hub_row, vertex_t first_opposite_row) except -1 nogil


@cython.final
cdef class PrunedSearch:
    cdef PrunedLabels labeling
    cdef Heap heap
    cdef tick_t[::1] root_label  # scattered
    # The last search's tree.
    cdef vertex_t[::1] settled, parent
    cdef tick_t[::1] distance
    # The vertices whose distance the next search must reset.
    cdef vertex_t[::1] touched
    cdef vertex_t num_touched

    cdef vertex_t grow_tree(self, vertex_t root_row) noexcept nogil
