import click

from mac.cli import options
from mac.cli.explain import print_explanation
from mac.cli.output import print_json, print_table, working
from mac.errors import Failure


@click.command("verify")
@click.argument("code")
@click.option(
    "--bits",
    type=click.IntRange(1),
    metavar="L",
    help="The longest block to try.  [default: up to 4, or a whole codebook or table]",
)
@options.as_json
def command(code: str, bits: int | None, as_json: bool) -> None:
    """Prove a code zero-error, or find a smallest counterexample.

    CODE is a built-in name, a .json file, path.py:Name or module:Name.
    """
    from dataclasses import asdict

    from mac.codes.registry import load_code
    from mac.codes.table.rate import fraction_text
    from mac.codes.verify import verify

    with working(as_json, zero_error=False, counterexample=None):
        loaded = load_code(code)
        verdict = verify(loaded, bits)
    example, mean, exact = verdict.counterexample, verdict.mean_slots, verdict.exact_sum_rate
    if as_json:
        print_json(
            {
                "code": loaded.name,
                "zero_error": not example,
                **asdict(verdict),
                "mean_slots": mean and str(mean),
                "exact_sum_rate": exact and fraction_text(exact),
            }
        )
    elif example:
        for number, case in enumerate(example.cases, 1):
            print(f"Case {number}")
            print_explanation(case)
            print(flush=True)
    else:
        rows = {
            "zero-error": loaded.name,
            "checked": verdict.checked,
            "mean slots": mean,
            "worst slots": verdict.max_slots,
            "sum rate": f"{verdict.sum_rate:.6f}",
            "rate per user": verdict.sum_rate and f"{verdict.sum_rate / loaded.users:.6f}",
            "long-run sum rate": exact and fraction_text(exact, brief=True),
        }
        print_table([], [row for row in rows.items() if row[1] is not None])
    if example:
        raise Failure(f"{loaded.name} is not zero-error: {example.problem}")
