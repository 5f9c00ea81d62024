# Threads that help a leader through many small batches of items.
#
# The leader works on a batch like any helper, and waits only for items that a helper has begun. So it never needs
# a helper to be running, and a wake-up that is lost costs only time. A thread with nothing to do soon sleeps.
# Invariant: each item is claimed once, and what its worker wrote is visible when `finish_batch` returns.

from cpython.pythread cimport (
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
    PyThread_type_lock,
)
from libc.stdint cimport int64_t

from hublab._core.common.control cimport Control, stopped
from hublab._core.common.portable cimport atomic_load, atomic_store, fetch_add, yield_core


cdef extern from "pythread.h" nogil:
    int PY_LOCK_ACQUIRED
    int PyThread_acquire_lock_timed(PyThread_type_lock lock, long long microseconds, int interruptible) noexcept

cdef enum:
    # Before it sleeps, a thread looks so many times: for about as long as waking it would take.
    HELPER_LOOKS = 150
    LEADER_LOOKS = 100_000
    LONGEST_SLEEP = 20_000  # microseconds

# A lock that one thread waits on and another releases.
cdef struct Bell:
    PyThread_type_lock lock
    int64_t rings  # since a sleeper last woke; only the first releases the lock
    int64_t sleepers

cdef struct Crew:
    int64_t unclaimed  # items; 0 or less if there are none
    int64_t unfinished
    Bell batch_begun, batch_finished


cdef inline int bell_open(Bell* bell) except -1:
    bell[0] = Bell(PyThread_allocate_lock(), 0, 0)
    if bell.lock == NULL:
        raise MemoryError
    PyThread_acquire_lock(bell.lock, 0)
    return 0


cdef inline void bell_close(Bell* bell) noexcept:
    if bell.lock != NULL:
        PyThread_free_lock(bell.lock)


cdef inline void ring(Bell* bell) noexcept nogil:
    if fetch_add(&bell.sleepers, 0) and fetch_add(&bell.rings, 1) == 0:
        PyThread_release_lock(bell.lock)


cdef inline void sleep_unless(Bell* bell, int64_t* count, bint is_positive, Control control) noexcept nogil:
    """Sleep until the bell rings, unless the count already `is_positive`, or is not, as awaited."""
    fetch_add(&bell.sleepers, 1)
    if (fetch_add(count, 0) > 0) != is_positive and not stopped(control):
        if PyThread_acquire_lock_timed(bell.lock, LONGEST_SLEEP, 0) == PY_LOCK_ACQUIRED:
            atomic_store(&bell.rings, 0)
    fetch_add(&bell.sleepers, -1)


cdef inline int crew_open(Crew* crew) except -1:
    """The crew must start as zeros."""
    bell_open(&crew.batch_begun)
    return bell_open(&crew.batch_finished)


cdef inline void crew_close(Crew* crew) noexcept:
    bell_close(&crew.batch_begun)
    bell_close(&crew.batch_finished)


cdef inline void begin_batch(Crew* crew, int64_t num_items) noexcept nogil:
    atomic_store(&crew.unfinished, num_items)
    atomic_store(&crew.unclaimed, num_items)


cdef inline bint claim_from_batch(Crew* crew, int64_t* item) noexcept nogil:
    """Items are claimed from the last to the first. While any are left, each claim wakes one more helper."""
    if atomic_load(&crew.unclaimed) <= 0:
        return False
    item[0] = fetch_add(&crew.unclaimed, -1) - 1
    if item[0] > 0:
        ring(&crew.batch_begun)
    return item[0] >= 0


cdef inline void finish_item(Crew* crew) noexcept nogil:
    if fetch_add(&crew.unfinished, -1) == 1:
        ring(&crew.batch_finished)


cdef inline bint finish_batch(Crew* crew, Control control) noexcept nogil:
    """For the leader, once all items are claimed. False if the work is stopped.

    It does not yield its core, since on a busy machine it would then lose a whole time slice in every batch.
    """
    cdef int64_t looks = 0
    while atomic_load(&crew.unfinished) and not stopped(control):
        looks += 1
        if looks > LEADER_LOOKS:
            sleep_unless(&crew.batch_finished, &crew.unfinished, False, control)
    return not stopped(control)


cdef inline bint await_item(Crew* crew, Control control, int64_t* item) noexcept nogil:
    """For a helper: claim an item, of this batch or a later one. False once the work is stopped."""
    cdef int64_t looks = 0
    while not stopped(control):
        if claim_from_batch(crew, item):
            return True
        looks += 1
        if looks > HELPER_LOOKS:
            sleep_unless(&crew.batch_begun, &crew.unclaimed, True, control)
        else:
            yield_core()
    ring(&crew.batch_begun)
    return False


cdef inline void dismiss(Crew* crew, Control control) noexcept nogil:
    """End the stage. Each helper that leaves wakes the next."""
    atomic_store(&control.stop_flag, 1)
    ring(&crew.batch_begun)
