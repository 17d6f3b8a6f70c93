"""The picture of a rehearsal: its main figures against the seed."""

from pathlib import Path

from matplotlib.ticker import MaxNLocator

from algconn_ros.files.results._rehearsal import FIGURES, values_of
from algconn_ros.files.results.network import Record
from algconn_ros.report.drawing import BLUE, RED, picture
from algconn_ros.words import counted

DRAWN = ("lambda2_mean", "closest_pair", "longest_repair", "link_changes", "teams_joined")


def plot_rehearsal(path: Path, record: Record) -> None:
    """Draw one panel for each figure that applies."""
    rows = record["runs"]
    broken = {row["seed"] for row in rows if row["violations"]}
    panels = {column: values for column in DRAWN if (values := values_of(rows, column))}
    with picture(path, 7, 0.8 + 1.6 * len(panels)) as figure:
        stack = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for axes, (column, values) in zip(stack, panels.items(), strict=True):
            for seeds, style, colour, words in (
                (values.keys() - broken, "o", BLUE, "kept every promise"),
                (values.keys() & broken, "X", RED, "broke a promise"),
            ):
                points = list(seeds), [values[seed] for seed in seeds]
                axes.plot(*points, style, color=colour, label=words, clip_on=False)
            title, unit, _ = FIGURES[column]
            axes.set_title(f"{title} ({unit})" if unit else title, fontsize="medium")
            axes.set_ylim(0, 1.1 * max(values.values()) or 1)
            axes.grid(alpha=0.25)
        stack[-1].set_xlabel("seed")
        stack[-1].xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        figure.legend(*stack[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
        runs = counted(len(rows), "run")
        figure.suptitle(f"{record['scenario']}: {runs}, random faults: {record['faults']}")
