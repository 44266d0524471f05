"""Hess and Ulbrich's inexact ℓ1 penalty SQP, on arrays."""
