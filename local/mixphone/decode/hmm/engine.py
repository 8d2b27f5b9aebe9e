"""The engine is now in `decode.hmm.recogniser`."""

from mixphone.decode.hmm.recogniser import Engine

__all__ = ["Engine"]
