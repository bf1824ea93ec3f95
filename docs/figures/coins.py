"""Draws coins.png and prints its numbers. Needs the `plot` extra."""

from pathlib import Path

import matplotlib.pyplot as plt

import mac

COUNTS = (1, 2, 3, 5, 8, 13, 20, 50, 100)


def main():
    found = [mac.coin_stats(2**20, "greedy", count=count) for count in COUNTS]
    curves = {
        "plain halving": ([each.halving_mean for each in found], "s--", "#D55E00"),
        "greedy": ([float(each.mean) for each in found], "o-", "#0072B2"),
        "counting bound": ([each.counting_bound for each in found], ":", "0.3"),
    }
    figure, axes = plt.subplots(figsize=(6.4, 4), layout="constrained")
    for name, (means, style, color) in curves.items():
        print(name, *(f"{count}: {mean:.1f}" for count, mean in zip(COUNTS, means, strict=True)))
        axes.loglog(COUNTS, means, style, color=color, label=name, markersize=4)
    weighings = (20, 50, 100, 200, 500, 1000)
    axes.set_xticks(COUNTS, map(str, COUNTS))
    axes.set_yticks(weighings, map(str, weighings))
    axes.minorticks_off()
    axes.set(xlabel="forged coins among $2^{20}$", ylabel="mean number of weighings")
    axes.grid(color="0.9")
    axes.legend()
    figure.savefig(Path(__file__).with_suffix(".png"), dpi=130)


if __name__ == "__main__":
    main()
