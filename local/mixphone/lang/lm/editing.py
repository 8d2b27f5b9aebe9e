from mixphone.lang.lm.ngram import *  # noqa: F403
