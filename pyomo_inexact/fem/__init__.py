"""Quadratic tetrahedra: meshes, refinement, kernels, multigrid and the error estimator."""
