"""The latency plot of docs/internals/performance.md."""

from pathlib import Path

import matplotlib.pyplot as plt

_TAILS = [10 ** (-step / 20) for step in range(1, 61)]  # down to one in a thousand


def plot_latency(panels: dict[str, dict[str, list[float]]], path: Path) -> None:
    plt.rcParams |= {"svg.fonttype": "none", "svg.hashsalt": "pearlgate"}
    figure, axes = plt.subplots(1, len(panels), figsize=(11, 3.6), sharey=True, layout="tight")
    colours: dict[str, str] = {}
    for axis, (title, lines) in zip(axes, panels.items(), strict=True):
        for name, times in lines.items():
            ordered = sorted(times)
            values = [ordered[int(len(ordered) * (1 - tail))] for tail in _TAILS]
            colour = colours.setdefault(name, f"C{len(colours)}")
            axis.loglog([1 / tail for tail in _TAILS], values, label=name, color=colour)
        axis.set_xticks([2, 10, 100, 1000], ["p50", "p90", "p99", "p99.9"])
        axis.set_xticks([], minor=True)
        axis.set_title(title)
        axis.grid(alpha=0.3)
        axis.legend(frameon=False)
    axes[0].set_ylabel("microseconds")
    figure.savefig(path, metadata={"Date": None, "Creator": None})
