from mixphone.decode.grammar import Prefixes, prefix_tree  # noqa: F401
