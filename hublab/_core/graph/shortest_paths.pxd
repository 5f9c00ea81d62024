from hublab._core.common.heap cimport Heap
from hublab._core.common.types cimport Arcs, tick_t, vertex_t


cdef vertex_t dijkstra(
    const Arcs* arcs, vertex_t source, Heap* heap, tick_t* distance, vertex_t* parent, vertex_t* order
) noexcept nogil
