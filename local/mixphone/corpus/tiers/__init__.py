"""Choosing the tiers of TextGrids and ELAN files that hold what was said."""
