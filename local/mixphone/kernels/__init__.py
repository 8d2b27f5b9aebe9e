"""The loops over frames, states and arcs, compiled by numba.

Kernels take only arrays, scalars and named tuples of those, and they check no index. Scores are
natural logs. Where a kernel casts an index to an unsigned type, that skips numba's test for
negative indices.
"""
