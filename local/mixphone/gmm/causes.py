from mixphone.gmm.ledger import Cause  # noqa: F401
