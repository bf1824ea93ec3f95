"""Holds the slot-by-slot account of one block, and shows it as JSON, tables or HTML."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from itertools import islice, zip_longest

from mac.analysis.positions import Deduction
from mac.analysis.slots import MAX_SHOWN, Slot
from mac.page.tables import framed, html_table

MAX_USER_COLUMNS = 8  # With more users, a column for each would not fit a terminal.
BITS_IN_A_GROUP = 4


@dataclass(frozen=True)
class Explanation:
    """A record of what happened when one block was sent, slot by slot.

    `messages`, `inputs` (the bits put on the channel) and `decoded` hold a bit string for each
    user. For each slot, `sums` has its sum, `stages` the label of its round, `known` what the
    decoder then knows, and `faults` what the channel got wrong.
    """

    code: str
    messages: list[str]
    inputs: list[str]
    sums: list[int]
    stages: list[str]
    known: list[str]
    """What the decoder knows after each slot, or empty text where that is not worked out."""
    decoded: list[str]
    faults: list[str]
    """What a faulty channel did in each slot, or empty text where it did nothing."""
    texts: list[str] | None = None
    """The decoded messages as text, if texts were sent."""
    clues: Sequence[Deduction | None] = field(default=(), repr=False)
    """What each sum reveals about its position. Only a notebook's grid of slots uses these."""
    notes: list[str] = field(default_factory=list)
    """Sentences that tell the user if a fallback sent the block in the code's place."""

    def to_json(self) -> dict[str, object]:
        """Return this account of a block as a dict for JSON, without the display-only `clues`."""
        return {each.name: getattr(self, each.name) for each in fields(self) if each.repr}

    def slot_columns(self) -> tuple[list[str], list[Sequence[object]]]:
        """Return the header and the columns of a table that has a row for each slot.

        The bits of many users share one column, in groups of four.
        """
        users = self._users
        inputs: Sequence[Sequence[str]] = self.inputs
        if len(users) > MAX_USER_COLUMNS:
            users = [f"users 1 to {len(users)}"]
            inputs = [list(map(_grouped, zip(*self.inputs, strict=True)))]
        header = ["slot", "stage", *users, "sum", "now known"]
        columns: list[Sequence[object]] = [
            range(1, len(self.sums) + 1),
            self.stages,
            *inputs,
            self.sums,
            self.known,
        ]
        if any(self.faults):
            header, columns = [*header, "fault"], [*columns, self.faults]
        return header, columns

    def message_table(self) -> tuple[list[str], list[list[str]]]:
        """Return the header and the rows of a table of the sent and the decoded messages.

        It has a column for each user or, if they are many, a row.
        """
        rows = [["", *self._users], ["sent", *self.messages], ["decoded", *self.decoded]]
        is_turned = len(self.messages) > MAX_USER_COLUMNS
        if self.decoded != self.messages:
            marks = list(map(_marks, self.messages, self.decoded))
            counts = ["wrong bits", *(str(each.count("^")) for each in marks)]
            rows.append(counts if is_turned else ["wrong", *marks])
        if self.texts:
            rows.append(["as text", *self.texts])
        header, *rows = map(list, zip(*rows, strict=True)) if is_turned else rows
        return header, rows

    @property
    def _users(self) -> list[str]:
        return [f"user {user}" for user in range(1, len(self.messages) + 1)]

    def _repr_html_(self) -> str:
        """Return a grid of the slots for a notebook, and a table for one that runs no scripts."""
        users, shown = len(self.inputs), min(len(self.sums), MAX_SHOWN)
        slots = [
            Slot(
                at + 1,
                self.stages[at],
                self.sums[at],
                deduction,
                "".join(bits[at] for bits in self.inputs),
                known=self.known[at],
            )._asdict()
            for at, deduction in zip_longest(range(shown), self.clues[:shown])
        ]
        lines = min(-(-shown // 24), 3 if users <= MAX_USER_COLUMNS else 1)
        height = 64 + lines * (23 * users + 72)
        header, columns = self.slot_columns()
        return (
            framed("block", {"users": users, "slots": slots}, "The slots", height)
            + html_table(*self.message_table())
            + "".join(html_table([], [("note", note)]) for note in self.notes)
            + f"<details><summary>{shown} of {len(self.sums)} slots as a table</summary>"
            + f"{html_table(header, islice(zip(*columns, strict=True), shown))}</details>"
        )


def _grouped(bits: Sequence[str]) -> str:
    starts = range(0, len(bits), BITS_IN_A_GROUP)
    return " ".join("".join(bits[start : start + BITS_IN_A_GROUP]) for start in starts)


def _marks(sent: str, decoded: str) -> str:
    """Return a line with `^` under each bit that was decoded wrongly."""
    return "".join(" " if a == b else "^" for a, b in zip(sent, decoded, strict=True))
