"""Training and exporting neural networks. This is the only package that imports torch."""
