"""The networks of model formats 1 to 4."""

from mixphone.decode.hypotheses import Arrays


def upgrade_networks(arrays: Arrays) -> Arrays:
    """Return a recogniser's members with its networks as they are now stored."""
    return arrays
