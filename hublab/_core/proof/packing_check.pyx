"""Check a pair packing: find where each claim is entered, and from that whether it meets another.

A claim belongs to one end of a pair. It is the vertices on all of the pair's shortest paths that lie at least a
certain distance from that end. The tight arcs across the cut join the *entrances* of the pair's two claims, so
walking the shorter claim finds those of both.

Let two claims of a row share a vertex. A shortest path to it passes an entrance of the claim that starts later, and
that entrance is in the other claim too. So only entrances need to be tested.

Invariant: a claim has all its entrances or none. In each row, the claims that are marked as sound share no vertex.
"""

import numpy as np

cimport cython
from libc.stdint cimport UINT32_MAX, int64_t, uint8_t
from libc.stdlib cimport qsort

from hublab._core.common.control cimport Control, advance, claim_range, stopped
from hublab._core.common.portable cimport prefetch
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, tick_t, vertex_t, view_arcs
from hublab._core.hierarchy.arena cimport Arena
from hublab._core.hierarchy.label_list cimport (
    Label,
    LabelList,
    allocate_label,
    distance_of,
    fetch_label,
    hub_of,
    least_sum,
    meets_within,
    put_entry,
    scatter,
    unscatter,
)

cdef enum:
    ROWS_AT_ONCE = 64
    PAIRS_AT_ONCE = 4096
    ENDS_AHEAD = 24
    CLAIMS_AHEAD = 3
    FEW_CLAIMS = 200
    NO_STEP = -1
    ARCS_IN_STEP = 16  # a vertex with many arcs counts as several steps

cdef struct Claim:
    int64_t end             # 2i for the source of pair i, and 2i + 1 for its target
    tick_t length           # of the pair's shortest paths
    tick_t least_distance   # of its vertices from that end
    vertex_t far_row        # of the pair's other end

# A vertex of the claim that is walked, or one just beyond its cut.
cdef struct Step:
    tick_t distance  # from the claim's end
    vertex_t vertex
    bint is_entrance


def find_entrances(RowClaims at_row, ClaimWalk walk, int64_t most_steps, Control control):
    """Walk the shorter claims that have their far ends at the rows that this worker takes.

    They lie around the row's vertex, and so stay in the cache. The longest are left out after a row's `most_steps`.
    """
    cdef int64_t start, stop, row, i, steps_left
    with nogil:
        while claim_range(control, at_row.num_rows, ROWS_AT_ONCE, &start, &stop):
            for row in range(start, stop):
                at_row.load(<vertex_t>row)
                steps_left = most_steps
                for i in range(at_row.count):
                    if i + CLAIMS_AHEAD < at_row.count and is_longer(&at_row.claims[i + CLAIMS_AHEAD]):
                        fetch_label(&at_row.labels[at_row.claims[i + CLAIMS_AHEAD].far_row])
                        prefetch(&walk.entrances.labels[at_row.claims[i + CLAIMS_AHEAD].end])
                    if stopped(control) or not is_longer(&at_row.claims[i]):
                        continue
                    if not walk.walk_opposite(&at_row.claims[i], at_row.vertex, steps_left):
                        break
                    walk.keep_entrances(&at_row.claims[i])
                    steps_left -= walk.work()
            advance(control, stop - start)


def count_claimed(RowClaims at_row, ClaimWalk walk, int64_t most_steps, Control control):
    """The entries of both claims of the pairs, if each has up to `most_steps`. The workers' counts add up."""
    cdef int64_t start, stop, row, i, count = 0
    with nogil:
        while claim_range(control, at_row.num_rows, ROWS_AT_ONCE, &start, &stop):
            for row in range(start, stop):
                at_row.load(<vertex_t>row)
                for i in range(at_row.count):
                    walk.walk_opposite(&at_row.claims[i], at_row.vertex, most_steps)
                    count += walk.num_steps - walk.num_beyond_cut
            advance(control, stop - start)
    return count


def mark_sound(RowClaims at_row, LabelList entrances, uint8_t[::1] is_sound, Control control):
    """Mark, by end, the claims of this worker's rows that have entrances and meet no sound claim that starts sooner."""
    # By hub: the least, over the sound claims, of its distance to the far end less the pair's length. A vertex is on
    # the way to one of those ends if its distance from the row's vertex, one of its entries and this add up to 0.
    cdef tick_t[::1] excess = np.full(at_row.size, UNREACHED, np.int64)
    cdef vertex_t[::1] lowered_hubs = np.empty(at_row.size + 1, np.int32)
    cdef const Label* own_side
    cdef const Claim* claim
    cdef int64_t start, stop, row, i, num_lowered
    with nogil:
        while claim_range(control, at_row.num_rows, ROWS_AT_ONCE, &start, &stop):
            for row in range(start, stop):
                at_row.load(<vertex_t>row)
                own_side = at_row.labels + (row - at_row.vertex)
                fetch_entrances(at_row, entrances.labels, own_side)
                num_lowered = 0
                for i in range(at_row.count):
                    claim = &at_row.claims[i]
                    if i + CLAIMS_AHEAD < at_row.count:
                        fetch_label(&at_row.labels[claim[CLAIMS_AHEAD].far_row])
                        fetch_first_entrance(&entrances.labels[claim[CLAIMS_AHEAD].end], own_side)
                    if are_free(&entrances.labels[claim.end], own_side, &excess[0]):
                        is_sound[claim.end] = True
                        num_lowered += lower_excess(
                            &at_row.labels[claim.far_row], claim.length, &excess[0], &lowered_hubs[num_lowered]
                        )
                for i in range(num_lowered):
                    excess[lowered_hubs[i]] = UNREACHED
            advance(control, stop - start)


cdef inline void fetch_entrances(RowClaims at_row, const Label* entrances, const Label* own_side) noexcept nogil:
    """Each loop reads what the one before it has asked for."""
    cdef int64_t i
    for i in range(at_row.count):
        prefetch(&entrances[at_row.claims[i].end])
    for i in range(at_row.count):
        prefetch(entrances[at_row.claims[i].end].words)
    for i in range(at_row.count):
        if entrances[at_row.claims[i].end].size:
            prefetch(&own_side[hub_of(&entrances[at_row.claims[i].end], 0)])


cdef inline void fetch_first_entrance(const Label* entrances, const Label* own_side) noexcept nogil:
    if entrances.size:
        fetch_label(&own_side[hub_of(entrances, 0)])


cdef inline bint are_free(const Label* entrances, const Label* own_side, const tick_t* excess) noexcept nogil:
    """Whether there are entrances, and none is on the way to the far end of a sound claim."""
    cdef vertex_t i
    for i in range(entrances.size):
        if meets_within(&own_side[hub_of(entrances, i)], excess, -distance_of(entrances, i)):
            return False
    return entrances.size > 0


cdef inline int64_t lower_excess(
    const Label* far_label, tick_t length, tick_t* excess, vertex_t* new_hubs
) noexcept nogil:
    """List the hubs that had no excess yet, and return their number."""
    cdef Label label = far_label[0]
    cdef int64_t i, count = 0
    cdef vertex_t hub
    for i in range(label.size):
        hub = hub_of(&label, i)
        new_hubs[count] = hub
        count += excess[hub] == UNREACHED
        excess[hub] = min(excess[hub], distance_of(&label, i) - length)
    return count


cdef inline tick_t opposite_least_distance(const Claim* claim) noexcept nogil:
    return claim.length - claim.least_distance + 1


cdef inline bint is_longer(const Claim* claim) noexcept nogil:
    """True for exactly one claim of a pair. The source's wins a tie."""
    return claim.least_distance + (claim.end & 1) <= opposite_least_distance(claim)


cdef int compare_starts(const void* first, const void* second) noexcept nogil:
    cdef const Claim* a = <const Claim*>first
    cdef const Claim* b = <const Claim*>second
    if a.least_distance != b.least_distance:
        return -1 if a.least_distance < b.least_distance else 1
    return (a.end > b.end) - (a.end < b.end)


cdef void sort_claims(Claim* claims, int64_t count) noexcept nogil:
    """They come by rising end."""
    if count > FEW_CLAIMS:
        qsort(claims, count, sizeof(Claim), compare_starts)
        return
    cdef int64_t i, place
    cdef Claim claim
    for i in range(1, count):
        claim = claims[i]
        place = i
        while place and claims[place - 1].least_distance > claim.least_distance:
            claims[place] = claims[place - 1]
            place -= 1
        claims[place] = claim


def measure_pairs(oracle, const vertex_t[:, ::1] pairs, tick_t[::1] lengths, Control control):
    """Write the lengths of the pairs that this worker claims. That is quickest if they come by source."""
    cdef const Label* labels = (<LabelList?>oracle.labels).labels
    cdef const Label* backward = labels + <vertex_t>(oracle.network.num_rows - oracle.network.size)
    cdef tick_t[::1] distance_by_hub = np.full(oracle.network.size, UNREACHED, np.int64)
    cdef int64_t start, stop, pair
    with nogil:
        while claim_range(control, pairs.shape[0], PAIRS_AT_ONCE, &start, &stop):
            for pair in range(start, stop):
                if pair + 2 * CLAIMS_AHEAD < stop:
                    prefetch(&backward[pairs[pair + 2 * CLAIMS_AHEAD, 1]])
                    fetch_label(&backward[pairs[pair + CLAIMS_AHEAD, 1]])
                if pair == start or pairs[pair, 0] != pairs[pair - 1, 0]:
                    scatter(&labels[pairs[pair, 0]], &distance_by_hub[0])
                lengths[pair] = least_sum(&backward[pairs[pair, 1]], &distance_by_hub[0])
                if pair + 1 == stop or pairs[pair, 0] != pairs[pair + 1, 0]:
                    unscatter(&labels[pairs[pair, 0]], &distance_by_hub[0])
            advance(control, stop - start)


@cython.final
cdef class RowClaims:
    """One worker's list of the claims at a row, by rising least distance."""

    cdef object oracle, claim_memory
    cdef const Label* labels
    cdef vertex_t size, num_rows
    cdef const vertex_t[:, ::1] pairs
    cdef const tick_t[::1] lengths, cuts
    cdef const offset_t[::1] first_end
    cdef const int64_t[::1] ends
    # Of the row at hand:
    cdef vertex_t vertex
    cdef Claim* claims
    cdef int64_t count

    def __init__(self, oracle, pairs, lengths, cuts, first_end, ends):
        """The ends at a row are ends[first_end[row]:first_end[row + 1]]."""
        self.oracle = oracle
        self.labels = (<LabelList?>oracle.labels).labels
        self.size = oracle.network.size
        self.num_rows = oracle.network.num_rows
        self.pairs = pairs
        self.lengths = lengths
        self.cuts = cuts
        self.first_end = first_end
        self.ends = ends
        self.claim_memory = np.empty(np.diff(first_end).max() * sizeof(Claim), np.uint8)
        self.claims = <Claim*><size_t>self.claim_memory.ctypes.data

    cdef void load(self, vertex_t row) noexcept nogil:
        """A pair that has no path, or whose cut is not on it, is left out."""
        cdef vertex_t first_far_row = self.num_rows - self.size if row < self.size else 0
        cdef offset_t place, later_pair
        cdef tick_t cut
        cdef Claim claim
        self.vertex = row % self.size
        self.count = 0
        for place in range(self.first_end[row], self.first_end[row + 1]):
            later_pair = self.ends[min(place + ENDS_AHEAD, self.ends.shape[0] - 1)] >> 1
            prefetch(&self.pairs[later_pair, 0])
            prefetch(&self.lengths[later_pair])
            prefetch(&self.cuts[later_pair])
            claim.end = self.ends[place]
            claim.far_row = first_far_row + self.pairs[claim.end >> 1, 1 - (claim.end & 1)]
            prefetch(&self.labels[claim.far_row])
            claim.length = self.lengths[claim.end >> 1]
            cut = self.cuts[claim.end >> 1]
            if 0 < cut <= claim.length < UNREACHED:
                # The source claims the hubs at `cut` or more from the source, and the target the others.
                claim.least_distance = claim.length - cut + 1 if claim.end & 1 else cut
                self.claims[self.count] = claim
                self.count += 1
        sort_claims(self.claims, self.count)


@cython.final
cdef class ClaimWalk:
    """One worker's walks along tight arcs, each from the far end of a claim back to its cut."""

    cdef object oracle, step_memory
    cdef const Label* labels
    cdef Arcs forward, backward
    cdef LabelList labels_of_arcs_in, labels_of_arcs_out, entrances
    cdef Arena arena
    cdef tick_t[::1] distance_by_hub
    cdef vertex_t[::1] step_at    # by vertex
    # Of the claim at hand:
    cdef Arcs homeward            # the arcs that lead back toward its end
    cdef const Label* arc_labels  # of those
    cdef tick_t least_distance
    cdef Step* steps
    cdef vertex_t num_steps, num_beyond_cut
    cdef int64_t num_arcs  # at the steps before the cut

    def __init__(self, oracle, arc_labels, LabelList entrances):
        """`entrances` gets, by end, a label of those vertices with their distances from the end."""
        self.oracle = oracle
        self.labels = (<LabelList?>oracle.labels).labels
        self.labels_of_arcs_in = arc_labels[0]
        self.labels_of_arcs_out = arc_labels[len(arc_labels) - 1]
        self.entrances = entrances
        self.arena = entrances.new_arena()
        self.forward = view_arcs(oracle.network.forward)
        self.backward = view_arcs(oracle.network.backward)
        self.distance_by_hub = np.full(self.forward.size, UNREACHED, np.int64)
        self.step_at = np.full(self.forward.size, NO_STEP, np.int32)
        self.step_memory = np.empty(self.forward.size * sizeof(Step), np.uint8)
        self.steps = <Step*><size_t>self.step_memory.ctypes.data

    cdef bint walk_opposite(self, const Claim* own, vertex_t own_vertex, int64_t most_steps) noexcept nogil:
        """Walk the other claim of the pair. Return whether that took at most so many steps."""
        cdef bint is_forward = own.far_row < self.forward.size
        cdef vertex_t i, done = 0
        self.homeward = self.backward if is_forward else self.forward
        self.arc_labels = self.labels_of_arcs_in.labels if is_forward else self.labels_of_arcs_out.labels
        self.least_distance = opposite_least_distance(own)
        self.num_steps = self.num_beyond_cut = self.num_arcs = 0
        scatter(&self.labels[own.far_row], &self.distance_by_hub[0])
        self.visit(own_vertex, own.length)
        while done < self.num_steps and self.work() <= most_steps:
            if self.steps[done].distance >= self.least_distance:
                self.follow_tight_arcs(&self.steps[done])
            done += 1
        unscatter(&self.labels[own.far_row], &self.distance_by_hub[0])
        for i in range(self.num_steps):
            self.step_at[self.steps[i].vertex] = NO_STEP
        return self.work() <= most_steps

    cdef int keep_entrances(self, const Claim* own) except -1 nogil:
        """After a whole walk. The steps beyond the cut are the entrances of the `own` claim."""
        cdef Label* of_own = &self.entrances.labels[own.end]
        cdef Label* of_walked = &self.entrances.labels[own.end ^ 1]
        cdef vertex_t i, num_own = 0, num_walked = 0
        cdef Step step
        for i in range(self.num_steps):
            num_walked += self.steps[i].is_entrance
        allocate_label(self.arena, of_own, self.num_beyond_cut, own.length > UINT32_MAX)
        allocate_label(self.arena, of_walked, num_walked, own.length > UINT32_MAX)
        num_walked = 0
        for i in range(self.num_steps):
            step = self.steps[i]
            if step.is_entrance:
                put_entry(of_walked, num_walked, step.vertex, step.distance)
                num_walked += 1
            elif step.distance < self.least_distance:
                put_entry(of_own, num_own, step.vertex, own.length - step.distance)
                num_own += 1
        return 0

    cdef inline void visit(self, vertex_t vertex, tick_t distance) noexcept nogil:
        self.steps[self.num_steps] = Step(distance, vertex, False)
        self.step_at[vertex] = self.num_steps
        self.num_steps += 1
        self.num_beyond_cut += distance < self.least_distance
        if distance >= self.least_distance:
            self.num_arcs += self.homeward.first[vertex + 1] - self.homeward.first[vertex]

    cdef inline int64_t work(self) noexcept nogil:
        return max(self.num_steps, self.num_arcs // ARCS_IN_STEP)

    cdef inline void follow_tight_arcs(self, Step* step) noexcept nogil:
        """Some arc is tight, so the longest query is put off: it is not needed if all other arcs prove slack."""
        cdef offset_t arc, first_arc = self.homeward.first[step.vertex]
        cdef offset_t end_arc = self.homeward.first[step.vertex + 1]
        cdef offset_t put_off = first_arc
        cdef bint others_are_slack = True
        cdef vertex_t query_size, longest_query = -1
        for arc in range(first_arc, end_arc):
            query_size = self.arc_labels[arc].size if self.step_at[self.homeward.head[arc]] == NO_STEP else 0
            put_off = arc if query_size > longest_query else put_off
            longest_query = max(longest_query, query_size)
        for arc in range(first_arc, end_arc):
            if arc != put_off and self.is_tight(step, arc):
                self.follow(step, arc)
                others_are_slack = False
        if others_are_slack or self.is_tight(step, put_off):
            self.follow(step, put_off)

    cdef inline bint is_tight(self, const Step* step, offset_t arc) noexcept nogil:
        """By the triangle inequality its other end is no nearer than the step's distance less the weight."""
        cdef tick_t if_tight = step.distance - self.homeward.weight[arc]
        cdef vertex_t earlier = self.step_at[self.homeward.head[arc]]
        if earlier != NO_STEP:
            return self.steps[earlier].distance == if_tight
        return meets_within(&self.arc_labels[arc], &self.distance_by_hub[0], if_tight)

    cdef inline void follow(self, Step* step, offset_t arc) noexcept nogil:
        cdef vertex_t head = self.homeward.head[arc]
        cdef tick_t distance = step.distance - self.homeward.weight[arc]
        step.is_entrance |= distance < self.least_distance
        if self.step_at[head] == NO_STEP:
            self.visit(head, distance)
