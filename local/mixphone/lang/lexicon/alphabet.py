from mixphone.lang.lexicon.lexicon import *  # noqa: F403
