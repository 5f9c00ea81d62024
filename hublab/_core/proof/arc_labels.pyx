"""Labels for arcs, which tell with few entries whether an arc lies on a shortest path.

An arc from u to v is tight for a source if it ends a shortest path to v. The source's hub for u then reaches v
soonest over that arc too. So the arc's label keeps, of the backward label of u, only the hubs that do. The arcs
into a vertex share its hubs between them, and a side street gets few. Arcs out of a vertex are the mirror image.

Invariant: the label of an arc from u has only true entries of u. It gives the distance to u from every source for
which the arc is tight.
"""

import numpy as np

from libc.stdint cimport int64_t

from hublab._core.common.control cimport Control, advance, claim_range
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, tick_t, vertex_t, view_arcs
from hublab._core.hierarchy.arena cimport Arena
from hublab._core.hierarchy.label_list cimport (
    Label,
    LabelList,
    allocate_label,
    distance_of,
    hub_of,
    is_wide,
    meets_within,
    put_entry,
    scatter,
    unscatter,
)

cdef enum:
    VERTICES_AT_ONCE = 256
    # With more arcs at a vertex, many would tie and their copies fill memory. They use the neighbour's whole label.
    MOST_ARCS = 8


def label_arcs(oracle, int side, LabelList arc_labels, Control control):
    """Label the arcs at the vertices that this worker claims: for side 0 those into them, and for 1 those out."""
    network = oracle.network
    cdef Arcs arcs = view_arcs(network.forward if side else network.backward)
    cdef const Label* all_labels = (<LabelList?>oracle.labels).labels
    cdef vertex_t first_backward_row = network.num_rows - network.size
    cdef const Label* labels = all_labels + (1 - side) * first_backward_row
    cdef const Label* opposite_labels = all_labels + side * first_backward_row
    cdef const vertex_t[::1] order = oracle.order
    cdef tick_t[::1] distance_by_hub = np.full(arcs.size, UNREACHED, np.int64)
    cdef vertex_t[::1] kept = np.empty(arcs.size, np.int32)
    cdef Arena arena = arc_labels.new_arena()
    cdef const Label* neighbour
    cdef Label* arc_label
    cdef int64_t start, end, vertex
    cdef vertex_t i, num_kept
    cdef offset_t arc
    with nogil:
        while claim_range(control, arcs.size, VERTICES_AT_ONCE, &start, &end):
            for vertex in range(start, end):
                scatter(&labels[vertex], &distance_by_hub[0])
                for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
                    neighbour = &labels[arcs.head[arc]]
                    arc_label = &arc_labels.labels[arc]
                    if arcs.first[vertex + 1] - arcs.first[vertex] > MOST_ARCS:
                        arc_label[0] = neighbour[0]
                        continue
                    num_kept = list_tight_entries(
                        neighbour, arcs.weight[arc], &distance_by_hub[0], opposite_labels, &order[0], &kept[0]
                    )
                    allocate_label(arena, arc_label, num_kept, is_wide(neighbour))
                    for i in range(num_kept):
                        put_entry(arc_label, i, hub_of(neighbour, kept[i]), distance_of(neighbour, kept[i]))
                unscatter(&labels[vertex], &distance_by_hub[0])
            advance(control, end - start)


cdef vertex_t list_tight_entries(
    const Label* neighbour,
    tick_t weight,
    const tick_t* distance_by_hub,
    const Label* opposite_labels,
    const vertex_t* order,
    vertex_t* places,
) noexcept nogil:
    """List the neighbour's entries whose hubs have no shorter way to the scattered label's vertex. Count them."""
    cdef vertex_t i, hub, count = 0
    cdef tick_t over_arc
    cdef bint is_tight
    for i in range(neighbour.size):
        hub = hub_of(neighbour, i)
        over_arc = distance_of(neighbour, i) + weight
        if distance_by_hub[hub] == UNREACHED:
            is_tight = not meets_within(&opposite_labels[order[hub]], distance_by_hub, over_arc - 1)
        else:
            is_tight = distance_by_hub[hub] == over_arc
        places[count] = i
        count += is_tight
    return count
