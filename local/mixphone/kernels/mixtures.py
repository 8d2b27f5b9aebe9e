from mixphone.kernels.statistics import (  # noqa: F401
    bhattacharyya,
    merge_pair,
    reduce_mixtures,
    token_likelihoods,
)
