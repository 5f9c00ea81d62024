"""Check a pair packing: walk every claim, and find those that meet another.

A claim belongs to one end of a pair. It is the vertices on all of the pair's shortest paths that lie at least a
certain distance from that end, and it is walked from the far end back, along tight arcs.

Invariant: in each row, the claims that are not marked as faulty have been walked whole, and share no vertex.
"""

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint8_t

from hublab._core.common.control cimport Control, advance, claim_range
from hublab._core.common.portable cimport prefetch
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, tick_t, vertex_t, view_arcs
from hublab._core.proof.oracle cimport distance_to, is_within, scatter, unscatter

cdef enum:
    ROWS_AT_ONCE = 16
    AHEAD = 6

# A vertex of a claim. `end` is 2i for the source of pair i, and 2i + 1 for its target.
cdef struct Step:
    int64_t end
    tick_t distance        # from the row's vertex
    tick_t least_distance  # of the claim's vertices
    vertex_t vertex


def mark_faults(
    oracle,
    const vertex_t[:, ::1] pairs,
    const tick_t[::1] cuts,
    const offset_t[::1] first_end,
    const int64_t[::1] ends,
    int64_t most_steps,
    uint8_t[::1] faulty,
    Control control,
):
    """Mark, by end, the faulty claims of the rows that this worker takes. Return how many vertices it walked.

    The ends at a row are ends[first_end[row]:first_end[row + 1]]. A claim is faulty if its pair has no path or its
    cut is not on it, if it meets another claim, or if it is unfinished after the row's `most_steps`.
    """
    cdef RowWalk walk = RowWalk(oracle, most_steps, faulty)
    cdef int64_t start, stop, row, place, end, walked = 0
    with nogil:
        while claim_range(control, first_end.shape[0] - 1, ROWS_AT_ONCE, &start, &stop):
            for row in range(start, stop):
                walk.open_row(<vertex_t>row)
                for place in range(first_end[row], first_end[row + 1]):
                    end = ends[place]
                    walk.add_claim(end, pairs[end >> 1, 1 - (end & 1)], cuts[end >> 1])
                walk.walk_claims()
                walked += walk.num_steps
                walk.close_row()
            advance(control, stop - start)
    return walked


@cython.final
cdef class RowWalk:
    """The claims of one row, walked side by side so that the short ones are finished first."""

    cdef object oracle, step_memory
    cdef Arcs labels, forward, backward
    cdef Arcs homeward           # the arcs that lead back toward the row's vertex
    cdef vertex_t row, first_far_row
    cdef tick_t[::1] distance_by_hub
    cdef Step* steps
    cdef int64_t num_steps, most_steps
    cdef vertex_t[::1] step_at   # by vertex: the latest step there, or -1
    cdef uint8_t[::1] faulty

    def __init__(self, oracle, int64_t most_steps, faulty):
        self.oracle = oracle
        self.labels = view_arcs(oracle.labels)
        self.forward = view_arcs(oracle.network.forward)
        self.backward = view_arcs(oracle.network.backward)
        self.distance_by_hub = np.full(self.forward.size, UNREACHED, np.int64)
        self.step_memory = np.empty(most_steps * sizeof(Step), np.uint8)
        self.steps = <Step*><size_t>self.step_memory.ctypes.data
        self.most_steps = most_steps
        self.step_at = np.full(self.forward.size, -1, np.int32)
        self.faulty = faulty

    cdef void open_row(self, vertex_t row) noexcept nogil:
        cdef bint is_forward = row < self.forward.size
        self.row = row
        self.homeward = self.backward if is_forward else self.forward
        self.first_far_row = self.labels.size - self.forward.size if is_forward else 0
        self.num_steps = 0
        scatter(&self.labels, row, &self.distance_by_hub[0])

    cdef void close_row(self) noexcept nogil:
        cdef int64_t i
        for i in range(self.num_steps):
            self.step_at[self.steps[i].vertex] = -1
        unscatter(&self.labels, self.row, &self.distance_by_hub[0])

    cdef void add_claim(self, int64_t end, vertex_t far_end, tick_t cut) noexcept nogil:
        """The source claims the hubs at `cut` or more from the source, and the target the others."""
        cdef tick_t length = distance_to(&self.labels, self.first_far_row + far_end, &self.distance_by_hub[0])
        cdef bint is_target = end & 1
        if not 0 < cut <= length < UNREACHED:
            self.faulty[end] = True
            return
        self.claim(Step(end, length, length - cut + 1 if is_target else cut, far_end))

    cdef inline void claim(self, Step step) noexcept nogil:
        cdef vertex_t earlier = self.step_at[step.vertex]
        if earlier >= 0 and self.steps[earlier].end == step.end:
            return
        if self.num_steps == self.most_steps or (earlier >= 0 and not self.faulty[self.steps[earlier].end]):
            self.faulty[step.end] = True
            return
        self.steps[self.num_steps] = step
        self.step_at[step.vertex] = <vertex_t>self.num_steps
        self.num_steps += 1

    cdef void walk_claims(self) noexcept nogil:
        cdef int64_t done = 0
        while done < self.num_steps:
            if done + AHEAD < self.num_steps:
                self.fetch_neighbours(self.steps[done + AHEAD].vertex)
            if not self.faulty[self.steps[done].end]:
                self.follow_tight_arcs(self.steps[done])
            done += 1

    cdef inline void follow_tight_arcs(self, Step step) noexcept nogil:
        """Some arc is tight, so one query is put off: it is not needed if all other arcs prove slack."""
        cdef Step following = step, put_off = step
        cdef bint has_put_off = False, others_are_slack = True
        cdef offset_t arc
        for arc in range(self.homeward.first[step.vertex], self.homeward.first[step.vertex + 1]):
            following.vertex = self.homeward.head[arc]
            following.distance = step.distance - self.homeward.weight[arc]
            if following.distance < step.least_distance:
                others_are_slack = False
            elif not has_put_off and self.step_at[following.vertex] < 0:
                put_off = following
                has_put_off = True
            elif self.has_its_distance(following):
                self.claim(following)
                others_are_slack = False
        if has_put_off and (others_are_slack or self.has_its_distance(put_off)):
            self.claim(put_off)

    cdef inline bint has_its_distance(self, Step step) noexcept nogil:
        """By the triangle inequality the vertex is no nearer than `step.distance`."""
        if self.step_at[step.vertex] >= 0:
            return self.steps[self.step_at[step.vertex]].distance == step.distance
        return is_within(&self.labels, self.first_far_row + step.vertex, &self.distance_by_hub[0], step.distance)

    cdef inline void fetch_neighbours(self, vertex_t vertex) noexcept nogil:
        cdef offset_t arc, entry
        for arc in range(self.homeward.first[vertex], self.homeward.first[vertex + 1]):
            entry = self.labels.first[self.first_far_row + self.homeward.head[arc]]
            prefetch(self.labels.head + entry)
            prefetch(self.labels.weight + entry)
