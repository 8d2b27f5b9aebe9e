from mixphone.multilingual.bias import *  # noqa: F403
