"""A plot of a simulation: the busiest link over time, and all links at the end."""

from pathlib import Path
from typing import Any

from mdtd.base.errors import InputError, MdtdError
from mdtd.planning.extras import require

COLOURS = {
    "ecmp": "#6b7280",
    "weighted": "#e69f00",
    "local": "#009e73",
    "widest": "#cc79a7",
    "adaptive": "#0072b2",
}
BOUNDS = {
    "valid_hops": ("LP over valid hops", "dashed"),
    "any_path": ("LP over any path", "dotted"),
}


def check(file: Path) -> None:
    """Call this first, so that a long simulation is not run in vain."""
    if file.suffix.lower() not in (".svg", ".png"):
        raise InputError(f"{file}: the name must end in .svg or .png")
    if not file.parent.is_dir():
        raise InputError(f"{file}: there is no folder {str(file.parent)!r}")
    require("plotting", "matplotlib")


def plot(result: dict[str, Any], file: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    figure = Figure(figsize=(10, 4.4), layout="constrained")
    over_time, ranked = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    intervals = max(2, *(len(run["history"]) for run in result["policies"]))
    for run in result["policies"]:
        peaks, colour = run["history"], COLOURS[run["balance"]]
        peaks = peaks + peaks[-1:] * (intervals - len(peaks))  # a static policy has one value
        over_time.plot(peaks, color=colour, label=run["balance"])
        usage = [link["utilization"] for link in run["links"]]
        ranked.plot(range(1, len(usage) + 1), usage, color=colour, drawstyle="steps-mid")
    for key, (label, dashes) in BOUNDS.items():
        if (bound := result["bounds"][key]) is not None:
            for axes, text in ((over_time, label), (ranked, None)):
                axes.axhline(bound, color="black", linestyle=dashes, linewidth=1, label=text)
    over_time.set(title="The busiest link", xlabel="Interval", ylabel="Utilisation", ylim=(0, None))
    ranked.set(title="All links at the end", xlabel="Links, busiest first")
    over_time.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in over_time, ranked:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.margins(x=0)
        axes.grid(color="#e5e7eb")
    figure.legend(loc="outside lower center", ncols=7, frameon=False)
    try:
        figure.savefig(file, dpi=110, metadata={"Date": None, "Creator": None})
    except OSError as error:
        raise MdtdError(f"{file}: cannot be written: {error.strerror}") from None
