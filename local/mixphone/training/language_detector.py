from mixphone.training.gmm import train_detector  # noqa: F401
