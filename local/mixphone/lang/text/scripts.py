from mixphone.lang.text.orthography import *  # noqa: F403
