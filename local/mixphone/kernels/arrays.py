from mixphone.kernels.jit import group, grown, log_add, lower_bound  # noqa: F401
