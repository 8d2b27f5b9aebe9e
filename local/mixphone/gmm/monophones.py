from mixphone.gmm.em import flat_start  # noqa: F401
