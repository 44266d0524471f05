"""Blocks for users' own PDEs, written as scikit-fem forms."""
