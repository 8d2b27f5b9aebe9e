"""Speech recognition for people who mix languages."""

__version__ = "0.1.0"
