"""Compiled kernels.

Kernels see vertices 0..n-1 and integer weights ("ticks") in CSR arrays, never node ids or floats. The Python
caller validates; a kernel trusts its arguments, runs without the GIL and polls a `Control` so that it can be
stopped. No kernel starts a thread: the caller runs one call per worker, and the calls share work through
the `Control`. `common/types.pxd` is the common vocabulary.
"""

from importlib.util import find_spec

if find_spec(f"{__name__}.common.control") is None:
    raise ImportError(
        "this hublab is a checkout whose kernels are not compiled: start Python in another folder to use the "
        "installed one, or run `pip install -e .`"
    )
