# A leg is a shortest way between a vertex and one of its hubs. These functions take its steps.
#
# Few steps need a query. An arc that is the only one left must be right, and so is one to a neighbour whose label
# has the hub at the right distance. Where labels lose track of the hub, the rest of the leg is split at another.
#
# From a vertex that holds the hub, a leg goes on in the same way however it came there. So an entry stands for one
# way, which is the same in every route that uses it.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free

from hublab._core.common.bits cimport clear_bit, has_bit, set_bit
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, tick_t, vertex_t
from hublab._core.labeling.growing cimport make_room
from hublab._core.labeling.hub_lookup cimport Meeting, fetch, find_entry, meet
from hublab._core.labeling.layout cimport Packed
from hublab._core.labeling.store cimport Store

cdef enum:
    FORWARD = 0
    BACKWARD = 1
    NO_VERTEX = -1
    NO_ARC = -1
    ARCS_PREFETCHED = 4  # all of a crossing's, but not a hub's thousands
    SECOND_CACHE_LINE = 64

cdef enum Outcome:
    MOVED
    MUST_SPLIT
    LOST  # the labels do not agree with the graph


# What all walks on one labeling share.
cdef struct Terrain:
    Arcs arcs[2]  # by side
    vertex_t num_nodes
    const vertex_t* goal_of_hub  # by rank: the hub's vertex, or the center of its zero group
    const vertex_t* zones        # NULL if there are none
    const vertex_t* arrival      # by node
    # By vertex: the center of those that are at distance zero from it both ways, or NO_VERTEX if no other is.
    const vertex_t* zero_group   # NULL if there are no such groups


cdef struct Leg:
    int32_t side  # a backward leg walks against the arcs, from the end of its way
    vertex_t vertex
    vertex_t previous
    vertex_t goal
    uint32_t rank
    tick_t ticks_left
    int32_t number  # the caller's name for it


# An arc that a leg has followed, as it lies in the graph.
cdef struct Step:
    int32_t leg
    vertex_t tail
    vertex_t head


# A vertex in the breadth-first search of a zero group. The others are named by their places in its queue.
cdef struct Visit:
    vertex_t vertex
    int32_t parent
    int32_t child  # on the way that is chosen


# One thread's steps, and its working memory. It starts as zeros, but for the terrain.
cdef struct Walker:
    const Terrain* terrain
    Step* steps
    int64_t num_steps
    int64_t room_for_steps
    offset_t* candidates  # the arcs from a leg's vertex that could be right
    int64_t room_for_candidates
    Visit* visits
    int64_t room_for_visits
    uint64_t* is_marked  # by vertex; empty between uses, and NULL until a zero group is met


cdef inline void close_walker(Walker* walker) noexcept nogil:
    free(walker.steps)
    free(walker.candidates)
    free(walker.visits)
    free(walker.is_marked)


cdef inline int take_step(Walker* walker, Store store, Leg* leg) except -1 nogil:
    """Move a leg that is not at its goal by one arc, or through a zero group. Returns an `Outcome`."""
    cdef const Terrain* terrain = walker.terrain
    # A route passes a zero group at most twice: to a hub there, and from it.
    if walker.num_steps > 2 * <int64_t>terrain.arcs[FORWARD].size:
        return LOST
    if terrain.zero_group != NULL and terrain.zero_group[leg.vertex] != NO_VERTEX:
        return cross_zero_group(walker, store, leg)
    cdef int64_t i, count = list_candidates(walker, leg)
    if count > 1 and store.packed.version > 1:
        count = sift_candidates(walker, store, leg, count)
        if count > 1 and leg.previous != NO_VERTEX:
            if ticks_to_hub(terrain, store, leg, leg.vertex) != leg.ticks_left:
                return MUST_SPLIT
    if not count:
        return LOST
    i = 0
    while i + 1 < count and not is_right(terrain, store, leg, walker.candidates[i]):
        i += 1
    return follow_arc(walker, leg, walker.candidates[i])


cdef inline bint split(const Terrain* terrain, Store store, Leg* leg, Leg* other) except -1 nogil:
    """Turn the leg toward the hub at which its vertex meets its goal, and start the other leg there from that goal.

    Returns whether the two are as long as the leg was.
    """
    cdef uint32_t row = checked_row(terrain, store, leg.side, leg.vertex)
    cdef uint32_t other_row = checked_row(terrain, store, 1 - leg.side, leg.goal)
    cdef Meeting meeting = meet(&store.packed, row, other_row)
    if meeting.ticks != leg.ticks_left:
        return False
    other[0] = leg_to_hub(terrain, 1 - leg.side, leg.goal, meeting.rank, meeting.b.ticks)
    leg[0] = leg_to_hub(terrain, leg.side, leg.vertex, meeting.rank, meeting.a.ticks)
    return True


cdef inline Leg leg_to_hub(
    const Terrain* terrain, int32_t side, vertex_t vertex, uint32_t rank, tick_t ticks
) noexcept nogil:
    return Leg(side, vertex, NO_VERTEX, terrain.goal_of_hub[rank], rank, ticks, 0)


cdef inline tick_t ticks_to_hub(const Terrain* terrain, Store store, const Leg* leg, vertex_t vertex) except -1 nogil:
    """From a vertex to the leg's hub, or UNREACHED if its label lacks that."""
    if vertex == leg.goal:
        return 0
    return find_entry(&store.packed, checked_row(terrain, store, leg.side, vertex), leg.rank).ticks


cdef inline vertex_t node_of(const Terrain* terrain, vertex_t vertex) noexcept nogil:
    return vertex if vertex < terrain.num_nodes else terrain.zones[vertex - terrain.num_nodes]


cdef inline uint32_t row_of(const Terrain* terrain, Store store, int32_t side, vertex_t vertex) noexcept nogil:
    return side * store.packed.first_backward_row + node_of(terrain, vertex)


cdef inline int64_t checked_row(const Terrain* terrain, Store store, int32_t side, vertex_t vertex) except -1 nogil:
    cdef uint32_t row = row_of(terrain, store, side, vertex)
    if not store.all_checked:
        store.check_row(row)
    return row


cdef inline int64_t list_candidates(Walker* walker, const Leg* leg) except -1 nogil:
    """Returns their number."""
    cdef const Arcs* arcs = &walker.terrain.arcs[leg.side]
    cdef offset_t arc, start = arcs.first[leg.vertex], end = arcs.first[leg.vertex + 1]
    cdef int64_t count = 0
    make_room(&walker.candidates, &walker.room_for_candidates, end - start, sizeof(offset_t))
    for arc in range(start, end):  # without a branch, since which arc leads back cannot be predicted
        walker.candidates[count] = arc
        count += is_candidate(walker.terrain, leg, arc)
    return count


cdef inline bint is_candidate(const Terrain* terrain, const Leg* leg, offset_t arc) noexcept nogil:
    """It is not too long, and leads neither back nor into a zone other than the goal."""
    cdef const Arcs* arcs = &terrain.arcs[leg.side]
    cdef vertex_t head = arcs.head[arc]
    if terrain.zones != NULL and head != leg.goal:
        if head >= terrain.num_nodes or terrain.arrival[head] != head:
            return False
    return (arcs.weight[arc] <= leg.ticks_left) & (head != leg.previous)


cdef inline int64_t sift_candidates(Walker* walker, Store store, const Leg* leg, int64_t count) except -1 nogil:
    """Keep only the first whose head has the hub at the right distance, or else all whose heads lack the hub."""
    cdef const Arcs* arcs = &walker.terrain.arcs[leg.side]
    cdef offset_t arc
    cdef tick_t ticks_from_head
    cdef int64_t i, num_kept = 0
    for i in range(count):
        arc = walker.candidates[i]
        walker.candidates[num_kept] = arc
        if i + 1 == count and not num_kept:
            return 1
        ticks_from_head = ticks_to_hub(walker.terrain, store, leg, arcs.head[arc])
        if arcs.weight[arc] + ticks_from_head == leg.ticks_left:
            walker.candidates[0] = arc
            return 1
        num_kept += ticks_from_head == UNREACHED
    return num_kept


cdef inline bint is_right(const Terrain* terrain, Store store, const Leg* leg, offset_t arc) except -1 nogil:
    """Whether a query says that it brings the goal as near as it is long."""
    cdef const Arcs* arcs = &terrain.arcs[leg.side]
    cdef vertex_t head = node_of(terrain, arcs.head[arc]), goal = node_of(terrain, leg.goal)
    cdef tick_t ticks_from_head = store.ticks(goal, head) if leg.side == BACKWARD else store.ticks(head, goal)
    return arcs.weight[arc] + ticks_from_head == leg.ticks_left


cdef inline int follow_arc(Walker* walker, Leg* leg, offset_t arc) except -1 nogil:
    cdef const Arcs* arcs = &walker.terrain.arcs[leg.side]
    leg.ticks_left -= arcs.weight[arc]
    return move_to(walker, leg, arcs.head[arc])


cdef inline int move_to(Walker* walker, Leg* leg, vertex_t vertex) except -1 nogil:
    make_room(&walker.steps, &walker.room_for_steps, walker.num_steps + 1, sizeof(Step))
    if leg.side == BACKWARD:
        walker.steps[walker.num_steps] = Step(leg.number, vertex, leg.vertex)
    else:
        walker.steps[walker.num_steps] = Step(leg.number, leg.vertex, vertex)
    walker.num_steps += 1
    leg.previous = leg.vertex
    leg.vertex = vertex
    return LOST if vertex == leg.goal and leg.ticks_left else MOVED


cdef inline void prefetch_step(const Terrain* terrain, const Packed* packed, const Leg* leg) noexcept nogil:
    """Ask for what the leg's next step reads: its neighbours' labels, and their arcs."""
    cdef const Arcs* arcs = &terrain.arcs[leg.side]
    cdef offset_t arc, start = arcs.first[leg.vertex], end = arcs.first[leg.vertex + 1]
    cdef const uint8_t* label
    cdef vertex_t head
    cdef size_t row
    for arc in range(start, min(end, start + ARCS_PREFETCHED)):
        head = arcs.head[arc]
        row = leg.side * packed.first_backward_row + head
        label = packed.heads + row * packed.head_size
        fetch(label)
        fetch(label + min(packed.head_size - 1, SECOND_CACHE_LINE))
        if leg.rank >= packed.num_top_hubs:
            fetch(&packed.tails[row])
        fetch(&arcs.head[arcs.first[head]])
        fetch(&arcs.weight[arcs.first[head]])


cdef inline bint in_one_zero_group(const Terrain* terrain, vertex_t a, vertex_t b) noexcept nogil:
    return terrain.zero_group != NULL and terrain.zero_group[a] == terrain.zero_group[b] != NO_VERTEX


cdef inline int cross_zero_group(Walker* walker, Store store, Leg* leg) except -1 nogil:
    """Search the group for the goal, or for a right arc that leaves it. Distances cannot tell its vertices apart."""
    cdef const Terrain* terrain = walker.terrain
    cdef const Arcs* arcs = &terrain.arcs[leg.side]
    cdef int32_t i, place = 0, num_visits = 0
    cdef offset_t arc, way_out = NO_ARC
    cdef vertex_t vertex
    visit(walker, leg.vertex, 0, &num_visits)
    while place < num_visits and walker.visits[place].vertex != leg.goal:
        vertex = walker.visits[place].vertex
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            if in_one_zero_group(terrain, vertex, arcs.head[arc]):
                if arcs.weight[arc] == 0:
                    visit(walker, arcs.head[arc], place, &num_visits)
            elif is_candidate(terrain, leg, arc) and is_right(terrain, store, leg, arc):
                way_out = arc
                break
        if way_out != NO_ARC:
            break
        place += 1
    for i in range(num_visits):
        clear_bit(walker.is_marked, walker.visits[i].vertex)
    if place == num_visits:
        return LOST
    cdef int outcome = move_to_visit(walker, leg, place)
    return outcome if way_out == NO_ARC else follow_arc(walker, leg, way_out)


cdef inline int visit(Walker* walker, vertex_t vertex, int32_t parent, int32_t* num_visits) except -1 nogil:
    if walker.is_marked == NULL:
        walker.is_marked = <uint64_t*>calloc(walker.terrain.arcs[FORWARD].size // 64 + 1, sizeof(uint64_t))
        if walker.is_marked == NULL:
            with gil:
                raise MemoryError
    if not has_bit(walker.is_marked, vertex):
        make_room(&walker.visits, &walker.room_for_visits, num_visits[0] + 1, sizeof(Visit))
        set_bit(walker.is_marked, vertex)
        walker.visits[num_visits[0]] = Visit(vertex, parent, 0)
        num_visits[0] += 1
    return 0


cdef inline int move_to_visit(Walker* walker, Leg* leg, int32_t last) except -1 nogil:
    cdef int32_t place = last
    cdef int outcome = MOVED
    while place:
        walker.visits[walker.visits[place].parent].child = place
        place = walker.visits[place].parent
    while place != last:
        place = walker.visits[place].child
        outcome = move_to(walker, leg, walker.visits[place].vertex)
    return outcome


cdef inline offset_t arc_between(const Terrain* terrain, vertex_t tail, vertex_t head) noexcept nogil:
    """There must be one."""
    cdef const Arcs* arcs = &terrain.arcs[FORWARD]
    cdef offset_t half, arc = arcs.first[tail], count = arcs.first[tail + 1] - arc
    while count > 1:
        half = count // 2
        arc += half if arcs.head[arc + half] <= head else 0
        count -= half
    return arc
