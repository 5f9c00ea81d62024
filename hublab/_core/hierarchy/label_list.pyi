from typing import Final

# The functions are for other kernels only: see label_list.pxd.
NARROW_LIMIT: Final[int]
