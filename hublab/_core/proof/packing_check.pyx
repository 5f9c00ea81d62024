"""Check a pair packing: walk every claim, and find those that meet another.

A claim belongs to one end of a pair. It is the vertices on all of the pair's shortest paths that lie at least a
certain distance from that end, and it is walked from the far end back, along tight arcs.

Invariant: in each row, the claims that are not marked as faulty have been walked whole, and share no vertex.
"""

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t

from hublab._core.common.control cimport Control, advance, claim_range
from hublab._core.common.portable cimport prefetch
from hublab._core.common.types cimport UNREACHED, Arcs, offset_t, tick_t, vertex_t, view_arcs
from hublab._core.hierarchy.label_list cimport Label, LabelList, least_sum, meets_within, scatter, unscatter

cdef enum:
    ROWS_AT_ONCE = 16
    AHEAD = 4
    LINES_AHEAD = 4
    WORDS_IN_LINE = 8

# A vertex of a claim. `end` is 2i for the source of pair i, and 2i + 1 for its target.
cdef struct Step:
    int64_t end
    tick_t distance        # from the row's vertex
    tick_t least_distance  # of the claim's vertices
    vertex_t vertex


def mark_faults(
    oracle,
    arc_labels,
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
    cdef RowWalk walk = RowWalk(oracle, arc_labels, most_steps, faulty)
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
    cdef const Label* labels
    cdef Arcs forward, backward
    cdef LabelList labels_of_arcs_in, labels_of_arcs_out
    cdef vertex_t row, first_backward_row, first_far_row
    cdef Arcs homeward           # the arcs that lead back toward the row's vertex
    cdef const Label* arc_labels  # of those
    cdef tick_t[::1] distance_by_hub
    cdef Step* steps
    cdef int64_t num_steps, most_steps
    cdef vertex_t[::1] step_at   # by vertex: the latest step there, or -1
    cdef uint8_t[::1] faulty

    def __init__(self, oracle, arc_labels, int64_t most_steps, faulty):
        self.oracle = oracle
        self.labels = (<LabelList?>oracle.labels).labels
        self.labels_of_arcs_in = arc_labels[0]
        self.labels_of_arcs_out = arc_labels[len(arc_labels) - 1]
        self.first_backward_row = oracle.network.num_rows - oracle.network.size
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
        self.arc_labels = self.labels_of_arcs_in.labels if is_forward else self.labels_of_arcs_out.labels
        self.first_far_row = self.first_backward_row if is_forward else 0
        self.num_steps = 0
        scatter(&self.labels[row], &self.distance_by_hub[0])

    cdef void close_row(self) noexcept nogil:
        cdef int64_t i
        for i in range(self.num_steps):
            self.step_at[self.steps[i].vertex] = -1
        unscatter(&self.labels[self.row], &self.distance_by_hub[0])

    cdef void add_claim(self, int64_t end, vertex_t far_end, tick_t cut) noexcept nogil:
        """The source claims the hubs at `cut` or more from the source, and the target the others."""
        cdef tick_t length = least_sum(&self.labels[self.first_far_row + far_end], &self.distance_by_hub[0])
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
        cdef offset_t first_arc = self.homeward.first[step.vertex]
        prefetch(self.arc_labels + first_arc)
        prefetch(self.homeward.head + first_arc)
        prefetch(self.homeward.weight + first_arc)

    cdef void walk_claims(self) noexcept nogil:
        cdef int64_t done = 0
        cdef const uint64_t* needed_soon
        cdef int line
        while done < self.num_steps:
            if done + AHEAD < self.num_steps:
                # The labels of a vertex's arcs lie one after another.
                needed_soon = self.arc_labels[self.homeward.first[self.steps[done + AHEAD].vertex]].words
                for line in range(LINES_AHEAD):
                    prefetch(needed_soon + line * WORDS_IN_LINE)
            if not self.faulty[self.steps[done].end]:
                self.follow_tight_arcs(self.steps[done])
            done += 1

    cdef inline void follow_tight_arcs(self, Step step) noexcept nogil:
        """Some arc is tight, so the longest query is put off: it is not needed if all other arcs prove slack."""
        cdef offset_t arc, first_arc = self.homeward.first[step.vertex]
        cdef offset_t end_arc = self.homeward.first[step.vertex + 1]
        cdef offset_t put_off = first_arc
        cdef bint others_are_slack = True
        cdef vertex_t query_size, longest_query = -1
        for arc in range(first_arc, end_arc):
            query_size = self.arc_labels[arc].size if self.step_at[self.homeward.head[arc]] < 0 else 0
            put_off = arc if query_size > longest_query else put_off
            longest_query = max(longest_query, query_size)
        for arc in range(first_arc, end_arc):
            if arc != put_off and self.is_tight(step, arc):
                self.follow(step, arc)
                others_are_slack = False
        if others_are_slack or self.is_tight(step, put_off):
            self.follow(step, put_off)

    cdef inline bint is_tight(self, Step step, offset_t arc) noexcept nogil:
        """By the triangle inequality its other end is no nearer than the step's distance less the weight."""
        cdef tick_t if_tight = step.distance - self.homeward.weight[arc]
        cdef vertex_t visit = self.step_at[self.homeward.head[arc]]
        if visit >= 0:
            return self.steps[visit].distance == if_tight
        return meets_within(&self.arc_labels[arc], &self.distance_by_hub[0], if_tight)

    cdef inline void follow(self, Step step, offset_t arc) noexcept nogil:
        step.vertex = self.homeward.head[arc]
        step.distance -= self.homeward.weight[arc]
        if step.distance >= step.least_distance:
            self.claim(step)
