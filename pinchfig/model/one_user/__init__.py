"""The systems for one user on one guide, which have formulas and quick kernels."""
