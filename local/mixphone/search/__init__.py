"""Finding words in recordings by their sound. docs/search.md describes the method.

Only `hearing` needs the model, and it is imported only to index something. The rest uses NumPy
alone, since numba takes longer to start than a search of ten hours does to run.
"""
