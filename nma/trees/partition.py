"""Trees on the simplex cover in which every node has its own cells."""

from dataclasses import dataclass, field

from nma.trees.points import Points
from nma.trees.simplex import Cell, Edge, cell_branching, halves, whole_cell
from nma.trees.tree import Bound, Branching, Tree

# The way from the root to a node: in each stage, the cell and the vertex of the branch taken.
Address = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class Partition:
    """A node's ``cells``, and ``below`` them the partition of the child at each cell's each vertex."""

    cells: tuple[Cell, ...]
    below: tuple[tuple["Partition", ...], ...]

    def at(self, address: Address) -> "Partition":
        return self.below[address[0][0]][address[0][1]].at(address[1:]) if address else self

    def split(self, address: Address, edge: Edge, points: Points) -> "Partition":
        """With one cell of one node cut in two. Both halves keep the partitions that were below it."""
        if not address:
            i, parts = edge.cell, halves(points, self.cells[edge.cell], edge)
            return Partition(
                (*self.cells[:i], *parts, *self.cells[i + 1 :]),
                (*self.below[:i], *[self.below[i]] * len(parts), *self.below[i + 1 :]),
            )
        (cell, vertex), below = address[0], [list(children) for children in self.below]
        below[cell][vertex] = below[cell][vertex].split(address[1:], edge, points)
        return Partition(self.cells, tuple(map(tuple, below)))


@dataclass(frozen=True, eq=False)
class Cover:
    """Turns partitions of one month's ``points`` into trees."""

    points: Points
    horizon: int
    branch_months: tuple[int, ...]
    _branchings: dict[tuple[Cell, Bound], Branching] = field(default_factory=dict)

    def whole(self) -> Partition:
        """The root of the trees with one cell in every node."""
        cell, partition = whole_cell(self.points), Partition((), ())
        for _ in self.branch_months:
            partition = Partition((cell,), ((partition,) * max(len(cell.vertices), 2),))
        return partition

    def tree(self, root: Partition, bound: Bound, other_from: int | None = None) -> Tree:
        """From the stage ``other_from`` on, the nodes branch as those of the other bound's tree do."""
        stages, level = [], [root]
        for depth, (last, month) in enumerate(
            zip((0, *self.branch_months), self.branch_months, strict=False)
        ):
            if depth == other_from:
                bound = "lower" if bound == "upper" else "upper"
            branchings = {
                node: Branching.joined([self._branching(cell, bound) for cell in node.cells]).over(
                    month - last
                )
                for node in set(level)
            }
            stages.append(tuple(branchings[node] for node in level))
            if month != self.branch_months[-1]:
                level = [node.below[i][j] for node in level for i, j in self._branches(node, bound)]
        return Tree(self.horizon, self.points.axes.shape[1], self.branch_months, tuple(stages))

    def addresses(self, root: Partition, bound: Bound, depth: int) -> list[Address]:
        """Those of the nodes of one stage, in the tree's order."""
        found: list[Address] = [()]
        for _ in range(depth):
            found = [(*way, branch) for way in found for branch in self._branches(root.at(way), bound)]
        return found

    def _branches(self, node: Partition, bound: Bound) -> list[tuple[int, int]]:
        return [(i, j) for i, cell in enumerate(node.cells) for j in range(len(self._branching(cell, bound)))]

    def _branching(self, cell: Cell, bound: Bound) -> Branching:
        if (cell, bound) not in self._branchings:
            self._branchings[cell, bound] = cell_branching(self.points, cell, bound)
        return self._branchings[cell, bound]
