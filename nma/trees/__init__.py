"""Barycentric scenario trees. ``lower`` and ``upper`` always mean bounds on the value.

process   scales a month's shock and drift to several months
points    stands for one month's normal shock by a fixed set of points
tight     reduces the points to a few branches: the default cover
simplex   does the same with the paper's cover, and refines it
tree      joins the branchings into a ``Tree``, and unrolls it month by month
"""

from nma.trees.tree import BOUNDS, Bound, Branching, Tree
