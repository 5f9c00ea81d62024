# For other kernels only: see label_list.pxd.
