"""Extruded profiles: sections, supports, loads, and the blocks that simulate them."""
