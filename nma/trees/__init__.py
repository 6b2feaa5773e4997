"""Barycentric scenario trees. ``lower`` and ``upper`` always mean bounds on the value."""

from nma.trees.tree import BOUNDS, Bound, Branching, Tree

__all__ = ["BOUNDS", "Bound", "Branching", "Tree"]
