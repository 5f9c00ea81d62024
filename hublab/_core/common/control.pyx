"""What the workers of one stage share: a stop flag, a count of finished steps and a cursor over the work."""

cimport cython

from hublab._core.common.portable cimport atomic_load, atomic_store


@cython.final
cdef class Control:
    def stop(self):
        atomic_store(&self.stop_flag, 1)

    def advance(self, int64_t steps):
        advance(self, steps)

    def claim(self, int64_t count):
        return claim(self, count)

    @property
    def stopped(self):
        return stopped(self)

    @property
    def done(self):
        return atomic_load(&self.steps)
