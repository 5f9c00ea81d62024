"""What the workers of one stage share: a stop flag, a count of finished steps and a cursor over the work.

Kernels use it through the functions of control.pxd, which need no GIL.

Invariant: every access is atomic, so no two workers claim the same item. Once set, the stop flag stays set.
"""

cimport cython

from hublab._core.common.portable cimport atomic_load, atomic_store


@cython.final
cdef class Control:
    def stop(self):
        """Ask every worker to end soon. What they return is then of no use."""
        atomic_store(&self.stop_flag, 1)

    def advance(self, int64_t steps):
        """Count finished steps, for the progress display."""
        advance(self, steps)

    def claim(self, int64_t count):
        """The first of `count` consecutive work items that no other worker has."""
        return claim(self, count)

    @property
    def stopped(self):
        return stopped(self)

    @property
    def done(self):
        """The steps finished so far."""
        return atomic_load(&self.steps)
