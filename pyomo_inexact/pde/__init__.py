"""Reduced objectives: state, adjoint, design gradient and accuracy control."""
