"""Holds the result of verifying a code, and shows it as JSON, a table or HTML."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from fractions import Fraction

from mac.analysis.cycle_tree import CycleTree
from mac.analysis.enumeration import Counterexample
from mac.codes.table.rate import fraction_text
from mac.errors import Frame
from mac.loading import traceback_rows
from mac.page.tables import html_table


@dataclass(frozen=True)
class Verdict:
    """The result of verifying a code.

    Its attributes are the keys of `mac verify --json`, which docs/code-rules.md explains.
    """

    checked: str
    counterexample: Counterexample | None = None
    mean_slots: Fraction | None = None
    max_slots: int | None = None
    sum_rate: float | None = None
    exact_sum_rate: Fraction | None = None
    """The exact sum rate on long blocks. Only a table or a cycle has one."""
    warning: str | None = None
    code: str = ""
    users: int | None = None
    zero_error: bool | None = None
    """Whether the code is zero-error, or None if that could not be decided."""
    error: str | None = None
    notes: tuple[str, ...] = ()
    """Sentences that limit the verdict, as when only the code's fallback was tried."""
    tree: CycleTree | None = field(default=None, repr=False)
    """For a `CycleCode`, its cycle as a tree of sums. It is in the JSON only with `--tree`."""
    frames: Sequence[Frame] = field(default=(), repr=False, compare=False)
    """The calls in a user's code that led to `error`. They are not in the JSON."""
    rates_by_user: list[float] | None = None
    """Each user's message bits per slot. They add up to `sum_rate`."""
    comparison: str | None = None
    """A line that puts `sum_rate` between the nearest built-in codes and bounds."""

    def to_json(self) -> dict[str, object]:
        """Return the fields as a dict for JSON, with fractions as text."""
        example, mean, exact = self.counterexample, self.mean_slots, self.exact_sum_rate
        return {each.name: getattr(self, each.name) for each in fields(self) if each.repr} | {
            "counterexample": example
            and {"problem": example.problem, "cases": [case.to_json() for case in example.cases]},
            "mean_slots": mean and str(mean),
            "exact_sum_rate": exact and fraction_text(exact),
        }

    def rows(self) -> list[tuple[str, object]]:
        """Return a label and a value for each known result, as the rows of a table."""
        rate, exact = self.sum_rate, self.exact_sum_rate
        rates = self.rates_by_user or []
        rows = {
            "zero-error" if self.zero_error else "problem": self.error or self.code,
            "checked": self.checked,
            "mean slots": self.mean_slots,
            "worst slots": self.max_slots,
            "sum rate": rate and f"{rate:.6f}",
            "rate per user": rate and self.users and f"{rate / self.users:.6f}",
            "rates by user": " ".join(f"{each:.4f}" for each in rates)
            if len(set(rates)) > 1
            else None,
            "long-run sum rate": exact and fraction_text(exact, brief=True),
            "compared": self.comparison,
            "warning": self.warning,
            "note": " ".join(self.notes) or None,
        }
        return [row for row in rows.items() if row[1] is not None]

    def _repr_html_(self) -> str:
        cases = self.counterexample.cases if self.counterexample else []
        parts = (part._repr_html_() for part in (*cases, self.tree) if part)
        return html_table([], [*self.rows(), *traceback_rows(self.frames)]) + "".join(parts)
