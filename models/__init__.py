"""The profile library."""
