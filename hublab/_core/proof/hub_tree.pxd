# The holders of one hub on one side, as a tree of shortest paths with the hub at its root.
# Invariant: the tree is in preorder, so that the subtree at a place is the places up to its `end`.

from libc.stdint cimport int32_t

from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, tick_t, vertex_t

cdef struct Holder:
    tick_t distance        # from the hub
    vertex_t vertex
    int32_t parent, end, depth
    int32_t frontier       # the place nearest the root that its partner must claim; 0 if it can have no partner
    int32_t first_segment  # of its claims in the other side's tree, or -1

cdef struct HubTree:
    Holder* holders
    int32_t size
    vertex_t first_row     # of the side
    Arcs outward           # the arcs that lead away from the hub
    int32_t* place_of      # by vertex; -1 outside the tree
    tick_t* distance_of    # by vertex: the entry's distance for a holder, and otherwise UNREACHED
    offset_t* next_arc     # by depth, while the tree grows


cdef inline void grow_tree(HubTree* tree, vertex_t hub) noexcept nogil:
    """Search depth first along tight arcs. `distance_of` must be filled in."""
    cdef Holder* holder
    cdef offset_t arc
    cdef vertex_t child
    cdef int32_t place = add_holder(tree, hub, -1)
    while place >= 0:
        holder = &tree.holders[place]
        arc = tree.next_arc[holder.depth]
        if arc == tree.outward.first[holder.vertex + 1]:
            holder.end = tree.size
            place = holder.parent
            continue
        tree.next_arc[holder.depth] += 1
        child = tree.outward.head[arc]
        if tree.distance_of[child] == holder.distance + tree.outward.weight[arc] and tree.place_of[child] < 0:
            place = add_holder(tree, child, place)


cdef inline int32_t add_holder(HubTree* tree, vertex_t vertex, int32_t parent) noexcept nogil:
    cdef int32_t place = tree.size
    cdef int32_t depth = 0 if parent < 0 else tree.holders[parent].depth + 1
    tree.holders[place] = Holder(tree.distance_of[vertex], vertex, parent, 0, depth, -1, -1)
    tree.place_of[vertex] = place
    tree.next_arc[depth] = tree.outward.first[vertex]
    tree.size += 1
    return place


cdef inline void forget_holder(HubTree* tree, vertex_t vertex) noexcept nogil:
    tree.place_of[vertex] = -1
    tree.distance_of[vertex] = UNREACHED


# The path of a tree from the place `top` down to `bottom`, in a linked list.
cdef struct Segment:
    int32_t top, bottom, next


cdef inline bint segments_meet(const HubTree* tree, Segment one, Segment other) noexcept nogil:
    """They do only if the lower top is on the other segment. Without branches, which would be mispredicted."""
    cdef int32_t lower_top = max(one.top, other.top)
    cdef int32_t upper_top = min(one.top, other.top)
    cdef int32_t upper_bottom = other.bottom if one.top > other.top else one.bottom
    cdef bint below_upper_top = lower_top < tree.holders[upper_top].end
    cdef bint above_upper_bottom = (lower_top <= upper_bottom) & (upper_bottom < tree.holders[lower_top].end)
    return below_upper_top & above_upper_bottom
