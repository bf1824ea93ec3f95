"""Shows a cycle as a tree of sums, with the decoded bits at its leaves."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from itertools import groupby, islice

from mac.codes.cycle.unroll import Leaf

MAX_LINES_IN_A_NOTEBOOK = 200


@dataclass(frozen=True)
class CycleTree:
    """All the ways in which a cycle can end. `print` it, or let a notebook show it.

    Attributes:
        leaves: For each way, its `sums`, and the message `bits` that they decode to, by role.
    """

    leaves: Sequence[Leaf] = field(repr=False)

    def to_json(self) -> list[dict[str, object]]:
        """Return the leaves as a list for JSON."""
        return [{"sums": list(leaf.sums), "bits": list(leaf.bits)} for leaf in self.leaves]

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        lines = list(islice(self._lines(), MAX_LINES_IN_A_NOTEBOOK + 1))
        if len(lines) > MAX_LINES_IN_A_NOTEBOOK:
            lines[-1] = "... print(verdict.tree) shows the rest"
        text = escape("\n".join(lines))
        return f'<pre style="line-height: 1.2">{text}</pre>'

    def _lines(self) -> Iterator[str]:
        """Yield the lines of the drawn tree, with each role's decoded bits where a cycle ends."""
        roles = [f"role {role}" for role in range(1, len(self.leaves[0].bits) + 1)]
        rows = [("sums", roles), *_branches(self.leaves)]
        left = max(len(branch) for branch, _ in rows)
        width = max(len(cell) for _, cells in rows for cell in cells)
        for branch, cells in rows:
            yield "  ".join([branch.ljust(left), *(cell.ljust(width) for cell in cells)]).rstrip()


def _branches(leaves: Sequence[Leaf]) -> Iterator[tuple[str, list[str]]]:
    """Yield the drawing and any decoded bits of each line of the tree with these leaves."""
    pending = _children(leaves, 0, "")  # A long cycle is too deep for recursion.
    while pending:
        own, slot, indent, is_last = pending.pop()
        drawing = f"{indent}{'└─' if is_last else '├─'} {own[0].sums[slot]}"
        if len(own[0].sums) == slot + 1:
            yield drawing, [bits or "-" for bits in own[0].bits]
        else:
            yield drawing, []
            pending += _children(own, slot + 1, indent + ("   " if is_last else "│  "))


def _children(
    leaves: Sequence[Leaf], slot: int, indent: str
) -> list[tuple[list[Leaf], int, str, bool]]:
    """Group leaves that agree before `slot` by their sum in it, and return the last group first.

    Each group comes with the slot, the `indent` of its line, and whether it is the last one.
    """
    groups = [list(own) for _, own in groupby(leaves, lambda leaf: leaf.sums[slot])]
    return [(own, slot, indent, own is groups[-1]) for own in reversed(groups)]
