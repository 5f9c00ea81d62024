# The graph as walks along routes read it. All threads share one terrain.

from libc.stdint cimport int64_t, uint32_t

from hublab._core.common.types cimport Arcs, offset_t, tick_t, vertex_t

cdef enum:
    FORWARD = 0
    BACKWARD = 1
    NO_VERTEX = -1

# A link's flags
cdef enum:
    IS_LAST = 1      # of its tail's links
    IS_DEAD_END = 2  # its head has no arc, or only the one back; so it is for every arrival vertex
    FLAG_BITS = 2


# An arc with all that a walk needs to go on, so that a step waits on memory only once.
cdef struct Link:
    int64_t weight_and_flags
    vertex_t head
    uint32_t first_of_head  # a graph has fewer than 2^31 edges


cdef struct Terrain:
    Arcs arcs  # the forward ones
    # By side. A vertex without arcs has a link to NO_VERTEX.
    const Link* links[2]
    const uint32_t* first_link[2]
    # These two are as in a `Network`, or NULL if each vertex is a node.
    const vertex_t* node_of
    const vertex_t* slots[2]
    const vertex_t* arrival      # by slot: the vertex whose backward label lies there
    const vertex_t* goal_of_hub  # by rank: the hub's vertex, or the center of its zero group
    const vertex_t* zero_group   # by vertex: the center of its group, or NO_VERTEX; NULL if there are no groups


cdef inline void make_links(const Arcs* arcs, Link* links, uint32_t* first_link) noexcept nogil:
    """There is one link more than there are arcs, which all vertices without arcs share."""
    cdef offset_t arc, start, end, num_arcs = arcs.first[arcs.size]
    cdef vertex_t tail, head
    cdef int64_t flags
    for tail in range(arcs.size):
        first_link[tail] = arcs.first[tail] if arcs.first[tail] < arcs.first[tail + 1] else num_arcs
    for tail in range(arcs.size):
        for arc in range(arcs.first[tail], arcs.first[tail + 1]):
            head = arcs.head[arc]
            start = arcs.first[head]
            end = arcs.first[head + 1]
            flags = IS_LAST if arc + 1 == arcs.first[tail + 1] else 0
            if start == end or (start + 1 == end and arcs.head[start] == tail):
                flags |= IS_DEAD_END
            links[arc] = Link(arcs.weight[arc] << FLAG_BITS | flags, head, first_link[head])
    links[num_arcs] = Link(IS_LAST | IS_DEAD_END, NO_VERTEX, num_arcs)


cdef inline tick_t weight_of(const Link* link) noexcept nogil:
    return link.weight_and_flags >> FLAG_BITS


cdef inline const Link* next_link(const Link* link) noexcept nogil:
    """Of the same tail, or NULL."""
    if link.weight_and_flags & IS_LAST:
        return NULL
    return link + 1


cdef inline const Link* links_of(const Terrain* terrain, int side, vertex_t vertex) noexcept nogil:
    return &terrain.links[side][terrain.first_link[side][vertex]]


cdef inline vertex_t node_of(const Terrain* terrain, vertex_t vertex) noexcept nogil:
    return vertex if terrain.node_of == NULL else terrain.node_of[vertex]


cdef inline vertex_t slot_of(const Terrain* terrain, int side, vertex_t vertex) noexcept nogil:
    return vertex if terrain.slots[side] == NULL else terrain.slots[side][vertex]


cdef inline vertex_t vertex_in_slot(const Terrain* terrain, int side, vertex_t slot) noexcept nogil:
    return terrain.arrival[slot] if side == BACKWARD else slot


cdef inline bint is_in_zero_group(const Terrain* terrain, vertex_t vertex) noexcept nogil:
    return terrain.zero_group != NULL and terrain.zero_group[vertex] != NO_VERTEX


cdef inline bint share_zero_group(const Terrain* terrain, vertex_t a, vertex_t b) noexcept nogil:
    return is_in_zero_group(terrain, a) and terrain.zero_group[a] == terrain.zero_group[b]
