"""Strongly connected components, by Tarjan's search. Importing SciPy's takes fifty times as long as a city's search.

Invariant: a vertex is on the stack of waiting vertices exactly while it has been visited and has no component.
"""

import numpy as np

from hublab._core.common.types cimport Arcs, offset_t, vertex_t, view_arcs

cdef enum:
    NONE = -1


def strong_components(csr):
    """For each vertex, the number of its component."""
    cdef Arcs arcs = view_arcs(csr)
    cdef vertex_t[::1] component = np.full(arcs.size, NONE, np.int32)
    cdef vertex_t[::1] visited_at = np.full(arcs.size, NONE, np.int32)
    cdef vertex_t[::1] waiting = np.empty(arcs.size, np.int32)
    # By depth in the search: the vertex, its next arc, and the earliest visit of a waiting vertex that it reaches.
    cdef vertex_t[::1] path = np.empty(arcs.size, np.int32)
    cdef offset_t[::1] next_arc = np.empty(arcs.size, np.int64)
    cdef vertex_t[::1] earliest = np.empty(arcs.size, np.int32)
    cdef vertex_t root, vertex, head, depth, num_visited = 0, num_waiting = 0, num_components = 0
    with nogil:
        for root in range(arcs.size):
            head = root if visited_at[root] == NONE else NONE
            depth = -1
            while head != NONE or depth >= 0:
                if head != NONE:
                    depth += 1
                    path[depth] = waiting[num_waiting] = head
                    earliest[depth] = visited_at[head] = num_visited
                    next_arc[depth] = arcs.first[head]
                    num_visited += 1
                    num_waiting += 1
                vertex = path[depth]
                head = next_unvisited(&arcs, vertex, &next_arc[depth], &earliest[depth], &visited_at[0], &component[0])
                if head != NONE:
                    continue
                if earliest[depth] == visited_at[vertex]:
                    while component[vertex] == NONE:
                        num_waiting -= 1
                        component[waiting[num_waiting]] = num_components
                    num_components += 1
                else:
                    earliest[depth - 1] = min(earliest[depth - 1], earliest[depth])
                depth -= 1
    return np.asarray(component)


cdef inline vertex_t next_unvisited(
    const Arcs* arcs,
    vertex_t vertex,
    offset_t* next_arc,
    vertex_t* earliest,
    const vertex_t* visited_at,
    const vertex_t* component,
) noexcept nogil:
    """The next such head of the vertex's arcs, or NONE. Waiting heads before it lower `earliest`."""
    cdef vertex_t head
    while next_arc[0] < arcs.first[vertex + 1]:
        head = arcs.head[next_arc[0]]
        next_arc[0] += 1
        if visited_at[head] == NONE:
            return head
        if component[head] == NONE:
            earliest[0] = min(earliest[0], visited_at[head])
    return NONE
