from mixphone.decode.hmm.search import LatticeHypotheses  # noqa: F401
