cimport cython
from libc.stdint cimport uint32_t

from hublab._core.common.heap cimport Heap
from hublab._core.common.types cimport Arcs, offset_t, tick_t, vertex_t
from hublab._core.hierarchy.label_list cimport Label, LabelList

cdef enum:
    UNRANKED = 0x7FFFFFFF

# The vertices that one worker gives hubs to.
cdef struct Holders:
    bint in_batch
    uint32_t part, num_parts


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
    cdef vertex_t[::1] rank             # UNRANKED until the vertex is a hub, or in the batch
    cdef vertex_t batch_size            # the ranks from `num_hubs` on that are being added
    cdef LabelList found                # by hub of the batch and side: its search's tree, with vertices as hubs
    cdef list idle_searches

    cdef PrunedSearch borrow_search(self)
    cdef int give_hub(self, vertex_t rank, int side, Holders holders, PrunedSearch search) except -1 nogil
    cdef vertex_t list_places(self, const Label* tree, Holders holders, vertex_t* places) noexcept nogil
    cdef Label gained_in_batch(self, vertex_t row) noexcept nogil


@cython.final
cdef class PrunedSearch:
    cdef Heap heap
    cdef tick_t[::1] root_label  # scattered
    # The last search's tree.
    cdef vertex_t[::1] settled, parent
    cdef tick_t[::1] distance
    # The vertices whose distance the next search must reset.
    cdef vertex_t[::1] touched
    cdef vertex_t num_touched

    cdef vertex_t grow_tree(self, PrunedLabels labeling, vertex_t root_row) noexcept nogil
