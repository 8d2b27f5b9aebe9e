"""numba kernels: arrays and scalars only."""
