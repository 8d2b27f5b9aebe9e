from mixphone.kernels.trellis import Pronunciations  # noqa: F401
