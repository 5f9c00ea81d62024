cimport cython
from libc.stdint cimport int32_t, int64_t

from hublab._core.common.types cimport tick_t, vertex_t
from hublab._core.labeling.legs cimport Leg, Walker
from hublab._core.labeling.store cimport Store
from hublab._core.labeling.terrain cimport Terrain


# A leg with its place in the route.
cdef struct Stretch:
    Leg leg
    vertex_t start
    int32_t beyond[2]  # by side: the next stretch toward the target, and toward the source
    int64_t num_steps
    int64_t place  # in the route, for the vertex that it came to last


@cython.final
cdef class RouteFinder:
    cdef Store store
    cdef Terrain terrain
    cdef list arrays  # keeps those of the terrain alive
    # By node. Integer ids become objects when a route first has them.
    cdef object[::1] id_objects
    cdef const int64_t[:] integer_ids  # or None

    cdef inline object id_of(self, vertex_t node)
    cdef int add_links(self, int side, csr) except -1
    cdef RouteSearch search(self, vertex_t start, vertex_t end)


@cython.final
cdef class RouteSearch:
    cdef Store store
    cdef Walker walker
    cdef Stretch* stretches
    cdef int32_t* unfinished  # the stretches whose legs are on their way
    cdef int64_t num_stretches, num_unfinished, room_for_stretches, room_for_unfinished
    cdef vertex_t* vertices  # the route
    cdef int64_t num_vertices, room_for_vertices

    cdef bint run(self, vertex_t start, vertex_t end) except -1 nogil
    cdef bint walk(self, vertex_t start, vertex_t end, tick_t distance, bint by_hubs) except -1 nogil
    cdef bint walk_legs(self) except -1 nogil
    cdef bint split_stretch(self, int32_t number) except -1 nogil
    cdef int add_stretch(self, Leg leg) except -1 nogil
    cdef int join_steps(self) except -1 nogil
    cdef void cut_loops(self) noexcept nogil
