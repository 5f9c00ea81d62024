"""Pack pairs hub by hub, from the least important hub of a hierarchy to the most important.

Each pair is found at the most important hub on its path, so its two ends are holders of that hub. Each holder looks
for one partner on the other side. It claims the path from its frontier, through the hub, to the partner; the partner
claims the rest. Claims made earlier had no vertex as important as the hub. They can therefore lie only between a
holder and the hub, and the frontier is where they end.

Invariant: where shortest paths are unique, no two claims of a row share a vertex. Where they tie, a few may, and
the check weeds those out. A hub waits for the less important hubs of its holders, so workers change no result.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport calloc, free, realloc

from hublab._core.common.control cimport Control, advance, claim_item, stopped
from hublab._core.common.heap cimport float_key
from hublab._core.common.portable cimport atomic_load, fetch_add, yield_core
from hublab._core.common.sorting cimport sort_short
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, tick_t, vertex_t, view_arcs
from hublab._core.hierarchy.label_list cimport Label, LabelList, distance_of, hub_of, meets_within, scatter, unscatter
from hublab._core.proof.hub_tree cimport Holder, HubTree, Segment, forget_holder, grow_tree, segments_meet

# A row's claim: the path from `start` to the pair's `far_end`. Distances are from the row's vertex.
cdef struct Claim:
    tick_t start_distance, length
    vertex_t start, far_end

cdef struct ClaimList:
    Claim* claims
    int32_t size, capacity

cdef enum Verdict:
    SUITS
    IS_BUSY         # but one below it in the tree may suit
    SUBTREE_FAILS


def list_holders(LabelList label_list, vertex_t num_hubs, Control control):
    """The arrays of a `Csr` that has, for each hub, the rows that hold it and their distances."""
    cdef const Label* labels = label_list.labels
    cdef offset_t[::1] first = np.zeros(num_hubs + 2, np.int64)
    cdef vertex_t row, i, hub
    with nogil:
        for row in range(label_list.num_rows):
            for i in range(labels[row].size):
                first[hub_of(&labels[row], i) + 2] += 1
    np.cumsum(first, out=np.asarray(first))

    cdef vertex_t[::1] rows = np.empty(first[num_hubs + 1], np.int32)
    cdef tick_t[::1] distances = np.empty(first[num_hubs + 1], np.int64)
    with nogil:
        # first[h + 1] starts where the list of h does, and has moved to its end once the list is filled.
        for row in range(label_list.num_rows):
            if stopped(control):
                break
            for i in range(labels[row].size):
                hub = hub_of(&labels[row], i)
                rows[first[hub + 1]] = row
                distances[first[hub + 1]] = distance_of(&labels[row], i)
                first[hub + 1] += 1
            advance(control, 1)
    return np.asarray(first[:num_hubs + 1]), np.asarray(rows), np.asarray(distances)


@cython.final
cdef class PairPacker:
    """What the workers share."""

    cdef object oracle, holder_arrays
    cdef const Label* labels
    cdef Arcs holder_lists
    cdef vertex_t size, num_rows
    cdef const vertex_t[::1] order
    cdef const uint8_t[::1] takes_part
    cdef int64_t most_tries, spare_tries
    cdef ClaimList* claim_lists   # by row
    cdef int64_t[::1] next_entry  # by row: the entry whose hub has its turn next

    def __init__(self, oracle, holder_lists, takes_part, int64_t most_tries, int64_t spare_tries):
        """`holder_lists` is the transpose of the oracle's labels. Only the rows that take part get pairs."""
        self.oracle = oracle
        self.holder_arrays = holder_lists
        self.labels = (<LabelList?>oracle.labels).labels
        self.holder_lists = view_arcs(holder_lists)
        self.size = oracle.network.size
        self.num_rows = oracle.network.num_rows
        self.order = oracle.order
        self.takes_part = takes_part
        self.most_tries = most_tries
        self.spare_tries = spare_tries
        self.next_entry = oracle.labels.sizes() - 1
        self.claim_lists = <ClaimList*>calloc(self.num_rows, sizeof(ClaimList))
        if self.claim_lists == NULL:
            raise MemoryError

    def __dealloc__(self):
        cdef vertex_t row
        if self.claim_lists != NULL:
            for row in range(self.num_rows):
                free(self.claim_lists[row].claims)
        free(self.claim_lists)

    def pack(self, Control control):
        """Pack the hubs that this worker claims. A step of progress is an entry."""
        cdef HubMatching matching = HubMatching(self, control)
        cdef int64_t turn
        cdef vertex_t rank
        with nogil:
            while claim_item(control, self.size, &turn):
                rank = <vertex_t>(self.size - 1 - turn)
                matching.pack_hub(rank)
                advance(control, self.holder_lists.first[rank + 1] - self.holder_lists.first[rank])

    def pairs_and_cuts(self):
        """By rising source. An undirected pair starts at its lower vertex."""
        cdef bint directed = self.num_rows > self.size
        cdef int64_t num_claims = 0, count = 0
        cdef vertex_t row, i
        cdef Claim claim
        for row in range(self.num_rows):
            num_claims += self.claim_lists[row].size
        cdef vertex_t[:, ::1] pairs = np.empty((num_claims // 2, 2), np.int32)
        cdef tick_t[::1] cuts = np.empty(num_claims // 2, np.int64)
        with nogil:
            for row in range(self.size):
                for i in range(self.claim_lists[row].size):
                    claim = self.claim_lists[row].claims[i]
                    if directed or row < claim.far_end:
                        pairs[count, 0] = row
                        pairs[count, 1] = claim.far_end
                        cuts[count] = claim.start_distance
                        count += 1
        return np.asarray(pairs), np.asarray(cuts)

    cdef inline bint has_turn(self, vertex_t row, vertex_t rank) noexcept nogil:
        return hub_of(&self.labels[row], atomic_load(&self.next_entry[row])) == rank

    cdef int add_claim(self, vertex_t row, Claim claim) except -1 nogil:
        cdef ClaimList* held = &self.claim_lists[row]
        cdef int32_t capacity = held.size + held.size // 4 + 8
        cdef Claim* grown
        if held.size == held.capacity:
            grown = <Claim*>realloc(held.claims, capacity * sizeof(Claim))
            if grown == NULL:
                with gil:
                    raise MemoryError
            held.claims = grown
            held.capacity = capacity
        held.claims[held.size] = claim
        held.size += 1
        return 0


@cython.final
cdef class HubMatching:
    """One worker's scratch space: the trees of a hub, and the claims made within them."""

    cdef PairPacker packer
    cdef Control control
    cdef list arrays
    cdef vertex_t rank
    cdef int num_sides
    cdef HubTree[2] trees
    cdef int32_t[2] next_candidate  # by the side that looks for a partner
    cdef tick_t* distance_by_hub
    cdef int32_t* ancestors         # by depth, for the holder at hand
    cdef uint64_t* seekers          # sort keys that end in 2 * place + side
    cdef Segment* segments
    cdef int32_t num_segments

    def __init__(self, PairPacker packer, Control control):
        network = packer.oracle.network
        cdef Py_ssize_t size = packer.size, rows = packer.num_rows
        cdef int side
        self.packer = packer
        self.control = control
        self.arrays = []
        self.num_sides = rows // size
        for side in range(self.num_sides):
            self.trees[side].holders = <Holder*>self.keep(np.empty(size * sizeof(Holder), np.uint8))
            self.trees[side].first_row = side * size
            self.trees[side].outward = view_arcs(network.forward if side else network.backward)
            self.trees[side].place_of = <int32_t*>self.keep(np.full(size, -1, np.int32))
            self.trees[side].distance_of = <tick_t*>self.keep(np.full(size, UNREACHED, np.int64))
            self.trees[side].next_arc = <offset_t*>self.keep(np.empty(size, np.int64))
        self.distance_by_hub = <tick_t*>self.keep(np.full(size, UNREACHED, np.int64))
        self.ancestors = <int32_t*>self.keep(np.empty(size, np.int32))
        self.seekers = <uint64_t*>self.keep(np.empty(rows, np.uint64))
        self.segments = <Segment*>self.keep(np.empty(2 * rows * sizeof(Segment), np.uint8))

    cdef void* keep(self, array) except NULL:
        self.arrays.append(array)
        return <void*><size_t>array.ctypes.data

    cdef inline HubTree* far_tree(self, int side) noexcept nogil:
        return &self.trees[self.num_sides - 1 - side]

    cdef int pack_hub(self, vertex_t rank) except -1 nogil:
        cdef int64_t i, num_seekers
        cdef uint32_t seeker
        self.rank = rank
        self.grow_trees()
        # While another worker finishes the hub before, begin with the holders that it does not have.
        self.find_frontiers(False)
        self.find_frontiers(True)
        num_seekers = 0 if stopped(self.control) else self.list_seekers()
        self.num_segments = 0
        self.next_candidate[0] = self.next_candidate[1] = 0
        for i in range(num_seekers):
            if stopped(self.control):
                break
            seeker = <uint32_t>self.seekers[i]
            self.find_partner(seeker & 1, seeker >> 1)
        self.pass_turn()
        return 0

    cdef void grow_trees(self) noexcept nogil:
        cdef const Arcs* lists = &self.packer.holder_lists
        cdef HubTree* tree
        cdef offset_t entry
        cdef int side
        for entry in range(lists.first[self.rank], lists.first[self.rank + 1]):
            tree = &self.trees[lists.head[entry] >= self.packer.size]
            tree.distance_of[lists.head[entry] - tree.first_row] = lists.weight[entry]
        for side in range(self.num_sides):
            self.trees[side].size = 0
            grow_tree(&self.trees[side], self.packer.order[self.rank])

    cdef void pass_turn(self) noexcept nogil:
        cdef const Arcs* lists = &self.packer.holder_lists
        cdef HubTree* tree
        cdef offset_t entry
        cdef vertex_t row
        for entry in range(lists.first[self.rank], lists.first[self.rank + 1]):
            row = lists.head[entry]
            tree = &self.trees[row >= self.packer.size]
            forget_holder(tree, row - tree.first_row)
            if self.wait_for_turn(row):
                fetch_add(&self.packer.next_entry[row], -1)

    cdef inline bint wait_for_turn(self, vertex_t row) noexcept nogil:
        """False if the work was stopped."""
        while not self.packer.has_turn(row, self.rank):
            if stopped(self.control):
                return False
            yield_core()
        return True

    cdef void find_frontiers(self, bint waiting) noexcept nogil:
        cdef HubTree* tree
        cdef Holder* holder
        cdef int32_t place
        cdef vertex_t row
        cdef int side
        for side in range(self.num_sides):
            tree = &self.trees[side]
            for place in range(tree.size):
                holder = &tree.holders[place]
                self.ancestors[holder.depth] = place
                if holder.frontier >= 0:
                    continue
                row = tree.first_row + holder.vertex
                if waiting and not self.wait_for_turn(row):
                    return
                if self.packer.has_turn(row, self.rank):
                    holder.frontier = self.frontier(side, place) if self.packer.takes_part[row] else 0

    cdef int32_t frontier(self, int side, int32_t place) noexcept nogil:
        cdef const HubTree* tree = &self.trees[side]
        cdef const Holder* holders = tree.holders
        cdef const Claim* claim = self.last_claim_on_the_way(tree, &holders[place])
        if claim != NULL:
            place = self.where_claim_turns_off(side, &holders[place], claim)
        # A cut is a distance, so it cannot part the two ends of an arc of weight 0.
        while place and holders[place].distance == holders[holders[place].parent].distance:
            place = holders[place].parent
        return place

    cdef const Claim* last_claim_on_the_way(self, const HubTree* tree, const Holder* holder) noexcept nogil:
        """Of the holder's claims that start on a shortest path to the hub, the one that starts latest."""
        cdef const ClaimList* held = &self.packer.claim_lists[tree.first_row + holder.vertex]
        cdef const Claim* last = NULL
        cdef const Claim* claim
        cdef int32_t i
        for i in range(held.size):
            claim = &held.claims[i]
            if claim.start_distance + tree.distance_of[claim.start] == holder.distance:
                if last == NULL or claim.start_distance > last.start_distance:
                    last = claim
        return last

    cdef int32_t where_claim_turns_off(self, int side, const Holder* holder, const Claim* claim) noexcept nogil:
        """The last of the holder's ancestors that lies on the way to the claim's far end, by bisection."""
        cdef const HubTree* tree = &self.trees[side]
        cdef const Label* labels = self.packer.labels
        cdef vertex_t far_row = self.far_tree(side).first_row + claim.far_end
        cdef int32_t middle, depth_off = 0, depth_on = holder.depth
        cdef const Holder* ancestor
        cdef tick_t gone, left
        cdef bint is_on
        scatter(&labels[far_row], self.distance_by_hub)
        while depth_on - depth_off > 1:
            middle = (depth_off + depth_on) // 2
            ancestor = &tree.holders[self.ancestors[middle]]
            gone = holder.distance - ancestor.distance
            left = claim.length - gone
            if gone <= claim.start_distance:
                is_on = True
            else:
                is_on = left >= 0 and meets_within(
                    &labels[tree.first_row + ancestor.vertex], self.distance_by_hub, left
                )
            if is_on:
                depth_on = middle
            else:
                depth_off = middle
        unscatter(&labels[far_row], self.distance_by_hub)
        return self.ancestors[depth_on]

    cdef int64_t list_seekers(self) noexcept nogil:
        """The holders that can have a partner. Those with a frontier far from the hub ask least, and go first."""
        cdef const Holder* holders
        cdef uint64_t nearness
        cdef int64_t count = 0
        cdef int32_t place
        cdef int side
        for side in range(self.num_sides):
            holders = self.trees[side].holders
            for place in range(self.trees[side].size):
                if holders[place].frontier:
                    nearness = ~<uint64_t>float_key(holders[holders[place].frontier].distance) >> 32
                    self.seekers[count] = nearness << 32 | <uint32_t>(2 * place + side)
                    count += 1
        sort_short(self.seekers, count)
        return count

    cdef int find_partner(self, int side, int32_t place) except -1 nogil:
        """Walk round the far tree, on from the last seeker's partner: neighbours suit the same ones.

        Once one suits, any spare tries look for one nearer to the hub, which leaves more room for later hubs.
        """
        cdef const HubTree* far = self.far_tree(side)
        cdef vertex_t row = self.trees[side].first_row + self.trees[side].holders[place].vertex
        cdef int32_t following, partner = -1, candidate = self.next_candidate[side]
        cdef int64_t tries_left = self.packer.most_tries, passed = 0
        cdef Verdict verdict
        scatter(&self.packer.labels[row], self.distance_by_hub)
        self.distance_by_hub[self.rank] = UNREACHED
        while passed < far.size and tries_left:
            tries_left -= 1
            if partner >= 0 and far.holders[candidate].distance >= far.holders[partner].distance:
                verdict = SUBTREE_FAILS
            else:
                verdict = self.judge(side, place, candidate)
            if verdict == SUITS:
                tries_left = self.packer.spare_tries if partner < 0 else tries_left
                partner = candidate
            following = far.holders[candidate].end if verdict == SUBTREE_FAILS else candidate + 1
            passed += following - candidate
            candidate = following if following < far.size else 0
        unscatter(&self.packer.labels[row], self.distance_by_hub)
        self.next_candidate[side] = candidate if partner < 0 else (partner + 1) % far.size
        return 0 if partner < 0 else self.join(side, place, partner)

    cdef inline Verdict judge(self, int side, int32_t place, int32_t candidate) noexcept nogil:
        cdef const HubTree* tree = &self.trees[side]
        cdef const HubTree* far = self.far_tree(side)
        cdef const Holder* seeker = &tree.holders[place]
        cdef const Holder* partner = &far.holders[candidate]
        cdef vertex_t partner_row = far.first_row + partner.vertex
        if seeker == partner or self.is_claimed(seeker, far, Segment(0, candidate, -1)):
            return SUBTREE_FAILS
        if not self.packer.takes_part[partner_row]:
            return IS_BUSY
        if self.is_claimed(partner, tree, Segment(seeker.frontier, place, -1)):
            return IS_BUSY
        # If any other hub does as well, this one is not the most important on all of the pair's shortest paths.
        if meets_within(&self.packer.labels[partner_row], self.distance_by_hub, seeker.distance + partner.distance):
            return SUBTREE_FAILS
        return SUITS

    cdef inline bint is_claimed(self, const Holder* holder, const HubTree* far, Segment wanted) noexcept nogil:
        cdef int32_t segment = holder.first_segment
        while segment >= 0:
            if segments_meet(far, wanted, self.segments[segment]):
                return True
            segment = self.segments[segment].next
        return False

    cdef int join(self, int side, int32_t place, int32_t candidate) except -1 nogil:
        cdef const HubTree* tree = &self.trees[side]
        cdef const HubTree* far = self.far_tree(side)
        cdef Holder* seeker = &tree.holders[place]
        cdef Holder* partner = &far.holders[candidate]
        cdef const Holder* before_cut = &tree.holders[seeker.frontier]
        cdef const Holder* after_cut = &tree.holders[before_cut.parent]
        cdef tick_t length = seeker.distance + partner.distance
        cdef Claim seekers_claim = Claim(seeker.distance - after_cut.distance, length, after_cut.vertex, partner.vertex)
        cdef Claim partners_claim = Claim(
            partner.distance + before_cut.distance, length, before_cut.vertex, seeker.vertex
        )
        self.add_segment(seeker, 0, candidate)
        self.add_segment(partner, seeker.frontier, place)
        self.packer.add_claim(tree.first_row + seeker.vertex, seekers_claim)
        self.packer.add_claim(far.first_row + partner.vertex, partners_claim)
        return 0

    cdef inline void add_segment(self, Holder* holder, int32_t top, int32_t bottom) noexcept nogil:
        self.segments[self.num_segments] = Segment(top, bottom, holder.first_segment)
        holder.first_segment = self.num_segments
        self.num_segments += 1
