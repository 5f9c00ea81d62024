# A leg is a shortest way between a vertex and one of its hubs. These functions take its steps.
#
# Few steps need a query. A link that is the only one left must be right, and so is one to a neighbour whose label
# has the hub at the right distance. Where labels lose track of the hub, the rest of the leg is split at another.
#
# From a vertex that holds the hub, a leg goes on in the same way however it came there. So an entry stands for one
# way, which is the same in every route that uses it.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free

from hublab._core.common.bits cimport clear_bit, has_bit, set_bit
from hublab._core.common.portable cimport prefetch
from hublab._core.common.types cimport UNREACHED, tick_t, vertex_t
from hublab._core.labeling.growing cimport make_room
from hublab._core.labeling.hub_lookup cimport Meeting, find_entry, meet
from hublab._core.labeling.layout cimport Packed
from hublab._core.labeling.store cimport Store
from hublab._core.labeling.terrain cimport (
    BACKWARD,
    FORWARD,
    IS_DEAD_END,
    NO_VERTEX,
    Link,
    Terrain,
    is_in_zero_group,
    links_of,
    next_link,
    share_zero_group,
    slot_of,
    weight_of,
)

cdef enum:
    NO_HUB = -1  # the rank of a leg that goes by queries alone
    CACHE_LINE = 64

cdef enum Outcome:
    MOVED
    MUST_SPLIT
    LOST  # the labels do not agree with the graph


cdef struct Leg:
    int32_t number  # the caller's name for it
    int32_t side    # a backward leg walks against the arcs, from the end of its way
    int32_t rank
    vertex_t goal
    vertex_t vertex
    vertex_t previous
    tick_t ticks_left
    const Link* links  # of its vertex
    # Those that could be right, once `look_around` has found them.
    int64_t num_candidates
    const Link* first_candidate
    const Link* last_candidate


cdef struct Step:
    int32_t leg
    vertex_t vertex  # to which it came


# A vertex in the breadth-first search of a zero group. Its parent and child are places in the queue.
cdef struct Visit:
    const Link* link  # by which it was reached
    vertex_t vertex
    int32_t parent
    int32_t child  # on the way that is chosen


# One thread's steps, and its working memory. It starts as zeros, but for the terrain.
cdef struct Walker:
    const Terrain* terrain
    Step* steps
    int64_t num_steps
    int64_t room_for_steps
    Visit* visits
    int64_t room_for_visits
    uint64_t* is_marked  # by vertex; empty between uses, and NULL until a zero group is met


cdef inline void close_walker(Walker* walker) noexcept nogil:
    free(walker.steps)
    free(walker.visits)
    free(walker.is_marked)


cdef inline Leg new_leg(
    const Terrain* terrain, int32_t side, vertex_t vertex, vertex_t goal, int32_t rank, tick_t ticks
) noexcept nogil:
    return Leg(0, side, rank, goal, vertex, NO_VERTEX, ticks, links_of(terrain, side, vertex), 0, NULL, NULL)


cdef inline Leg leg_to_hub(
    const Terrain* terrain, int32_t side, vertex_t vertex, int32_t rank, tick_t ticks
) noexcept nogil:
    return new_leg(terrain, side, vertex, terrain.goal_of_hub[rank], rank, ticks)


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


cdef inline void look_around(Leg* leg) noexcept nogil:
    """Find the candidates for the next step. This has no branch on them, since that could not be predicted."""
    cdef const Link* link = leg.links
    cdef const Link* first = link
    cdef const Link* last = link
    cdef int64_t count = 0
    cdef bint could_be_right
    while link != NULL:
        could_be_right = is_candidate(leg, link)
        count += could_be_right
        first += count == 0
        last += (link - last) * could_be_right
        link = next_link(link)
    leg.num_candidates = count
    leg.first_candidate = first
    leg.last_candidate = last


cdef inline bint is_candidate(const Leg* leg, const Link* link) noexcept nogil:
    """It is not too long, and leads neither back nor into a dead end other than the goal."""
    cdef bint leads_on = ((link.weight_and_flags & IS_DEAD_END) == 0) | (link.head == leg.goal)
    return leads_on & (weight_of(link) <= leg.ticks_left) & (link.head != leg.previous)


cdef inline const Link* next_candidate(const Leg* leg, const Link* link) noexcept nogil:
    """There must be one."""
    link += 1
    while not is_candidate(leg, link):
        link += 1
    return link


cdef inline void prefetch_step(const Terrain* terrain, const Packed* packed, const Leg* leg) noexcept nogil:
    """Ask for what the next step is likely to read, and the one after it. The last candidate's label is seldom read."""
    prefetch_links(terrain, leg, leg.last_candidate)
    if leg.num_candidates > 1 and leg.rank != NO_HUB:
        prefetch_links(terrain, leg, leg.first_candidate)
        prefetch_label(packed, leg, leg.first_candidate)
        if leg.num_candidates > 2:
            prefetch_links(terrain, leg, next_candidate(leg, leg.first_candidate))
            prefetch_label(packed, leg, next_candidate(leg, leg.first_candidate))


cdef inline void prefetch_links(const Terrain* terrain, const Leg* leg, const Link* link) noexcept nogil:
    cdef const Link* links = &terrain.links[leg.side][link.first_of_head]
    prefetch(links)
    prefetch(links + 2)


cdef inline void prefetch_label(const Packed* packed, const Leg* leg, const Link* link) noexcept nogil:
    """The start of its head: the bitmap, and the ticks of the most used hubs."""
    cdef size_t row = leg.side * packed.first_backward_row + link.head
    cdef const uint8_t* head = packed.heads + row * packed.head_size
    prefetch(head)
    prefetch(head + min(packed.head_size - 1, CACHE_LINE))
    if <uint32_t>leg.rank >= packed.num_top_hubs:
        prefetch(&packed.tails[row])


cdef inline int take_step(Walker* walker, Store store, Leg* leg) except -1 nogil:
    """After `look_around`, move a leg by one arc or through a zero group. Returns an `Outcome`."""
    cdef const Terrain* terrain = walker.terrain
    # A route passes a zero group at most twice: to a hub there, and from it.
    if walker.num_steps > 2 * <int64_t>terrain.arcs.size:
        return LOST
    if is_in_zero_group(terrain, leg.vertex):
        return cross_zero_group(walker, store, leg)
    if not leg.num_candidates:
        return LOST
    cdef const Link* link = leg.first_candidate
    if leg.num_candidates == 1 or (leg.rank != NO_HUB and choose_by_hub(terrain, store, leg, &link)):
        return follow(walker, leg, link)
    if leg.rank != NO_HUB and leg.previous != NO_VERTEX:
        if ticks_to_hub(terrain, store, leg, leg.vertex) != leg.ticks_left:
            return MUST_SPLIT
    link = leg.first_candidate
    while link != leg.last_candidate and not is_right(terrain, store, leg, link):
        link = next_candidate(leg, link)
    return follow(walker, leg, link)


cdef inline bint choose_by_hub(
    const Terrain* terrain, Store store, const Leg* leg, const Link** chosen
) except -1 nogil:
    """Choose the first candidate whose head has the hub at the right distance, or else the only one that lacks it."""
    cdef const Link* link = leg.first_candidate
    cdef int64_t num_left = leg.num_candidates, num_lacking = 0
    cdef tick_t ticks_from_head
    while True:
        ticks_from_head = ticks_to_hub(terrain, store, leg, link.head)
        if weight_of(link) + ticks_from_head == leg.ticks_left:
            chosen[0] = link
            return True
        if ticks_from_head == UNREACHED:
            chosen[0] = link
            num_lacking += 1
        num_left -= 1
        if not num_left:
            return num_lacking == 1
        if num_left == 1 and not num_lacking:
            chosen[0] = leg.last_candidate
            return True
        link = next_candidate(leg, link)


cdef inline tick_t ticks_to_hub(const Terrain* terrain, Store store, const Leg* leg, vertex_t vertex) except -1 nogil:
    """From a vertex to the leg's hub, or UNREACHED if its label lacks that."""
    if vertex == leg.goal:
        return 0
    return find_entry(&store.packed, checked_row(terrain, store, leg.side, vertex), leg.rank).ticks


cdef inline uint32_t row_of(const Terrain* terrain, Store store, int32_t side, vertex_t vertex) noexcept nogil:
    return side * store.packed.first_backward_row + slot_of(terrain, side, vertex)


cdef inline int64_t checked_row(const Terrain* terrain, Store store, int32_t side, vertex_t vertex) except -1 nogil:
    cdef uint32_t row = row_of(terrain, store, side, vertex)
    if not store.all_checked:
        store.check_row(row)
    return row


cdef inline tick_t ticks_between(const Terrain* terrain, Store store, vertex_t start, vertex_t end) except -1 nogil:
    """A query between two vertices."""
    if start == end:
        return 0
    cdef vertex_t source = slot_of(terrain, FORWARD, start), target = slot_of(terrain, BACKWARD, end)
    if source != target or store.packed.version == 1:
        return store.ticks(source, target)
    # Two vertices of one node, which the store would take to be at distance 0.
    cdef uint32_t row = checked_row(terrain, store, FORWARD, start)
    return meet(&store.packed, row, checked_row(terrain, store, BACKWARD, end)).ticks


cdef inline bint is_right(const Terrain* terrain, Store store, const Leg* leg, const Link* link) except -1 nogil:
    """Whether a query says that it brings the goal as near as it is long."""
    if leg.side == BACKWARD:
        return ticks_between(terrain, store, leg.goal, link.head) + weight_of(link) == leg.ticks_left
    return weight_of(link) + ticks_between(terrain, store, link.head, leg.goal) == leg.ticks_left


cdef inline int follow(Walker* walker, Leg* leg, const Link* link) except -1 nogil:
    make_room(&walker.steps, &walker.room_for_steps, walker.num_steps + 1, sizeof(Step))
    walker.steps[walker.num_steps] = Step(leg.number, link.head)
    walker.num_steps += 1
    leg.previous = leg.vertex
    leg.vertex = link.head
    leg.ticks_left -= weight_of(link)
    leg.links = &walker.terrain.links[leg.side][link.first_of_head]
    return MOVED


cdef inline int cross_zero_group(Walker* walker, Store store, Leg* leg) except -1 nogil:
    """Search the group for the goal, or for a right link that leaves it. Distances cannot tell its vertices apart."""
    cdef int32_t i, place = 0, num_visits = 0
    cdef const Link* way_out = NULL
    visit(walker, Visit(NULL, leg.vertex, 0, 0), &num_visits)
    while place < num_visits and walker.visits[place].vertex != leg.goal:
        if scan_visit(walker, store, leg, place, &num_visits, &way_out):
            break
        place += 1
    for i in range(num_visits):
        clear_bit(walker.is_marked, walker.visits[i].vertex)
    if place == num_visits:
        return LOST
    follow_to_visit(walker, leg, place)
    return MOVED if way_out == NULL else follow(walker, leg, way_out)


cdef inline bint scan_visit(
    Walker* walker, Store store, const Leg* leg, int32_t place, int32_t* num_visits, const Link** way_out
) except -1 nogil:
    """Visit its neighbours in the group. Returns whether it has a way out."""
    cdef const Terrain* terrain = walker.terrain
    cdef vertex_t vertex = walker.visits[place].vertex
    cdef const Link* link = links_of(terrain, leg.side, vertex)
    while link != NULL:
        if share_zero_group(terrain, vertex, link.head):
            if weight_of(link) == 0:
                visit(walker, Visit(link, link.head, place, 0), num_visits)
        elif is_candidate(leg, link) and is_right(terrain, store, leg, link):
            way_out[0] = link
            return True
        link = next_link(link)
    return False


cdef inline int visit(Walker* walker, Visit new, int32_t* num_visits) except -1 nogil:
    """Add it to the queue, unless its vertex is there."""
    if walker.is_marked == NULL:
        walker.is_marked = <uint64_t*>calloc(walker.terrain.arcs.size // 64 + 1, sizeof(uint64_t))
        if walker.is_marked == NULL:
            with gil:
                raise MemoryError
    if not has_bit(walker.is_marked, new.vertex):
        make_room(&walker.visits, &walker.room_for_visits, num_visits[0] + 1, sizeof(Visit))
        set_bit(walker.is_marked, new.vertex)
        walker.visits[num_visits[0]] = new
        num_visits[0] += 1
    return 0


cdef inline int follow_to_visit(Walker* walker, Leg* leg, int32_t last) except -1 nogil:
    cdef int32_t place = last
    while place:
        walker.visits[walker.visits[place].parent].child = place
        place = walker.visits[place].parent
    while place != last:
        place = walker.visits[place].child
        follow(walker, leg, walker.visits[place].link)
    return 0
