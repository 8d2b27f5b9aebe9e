from mixphone.multilingual.units import *  # noqa: F403
