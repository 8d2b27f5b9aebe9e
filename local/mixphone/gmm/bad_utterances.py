from mixphone.gmm.alignment import Suspect  # noqa: F401
