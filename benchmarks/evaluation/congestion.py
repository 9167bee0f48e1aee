"""The runs of `benchmarks.geant`, beside Table VI of the 2008 paper."""

from math import inf
from statistics import mean, median

from benchmarks.evaluation.markdown import table
from benchmarks.geant import traffic
from benchmarks.geant.network import CONTENDERS, EAGER, QUEUE, SHORTEST, Contender
from benchmarks.geant.run import MEASURED, WARM_UP

# The paper's balancer is `local`.
PAPER_RATIOS = {Contender("local", 0): 3.8, Contender("local", 1): 4.2, Contender("local", 3): 6.5}
PAPER_LOADS = {
    SHORTEST: 76,
    Contender("local", 0): 61.4,
    Contender("local", 1): 61.4,
    Contender("local", 3): 51.8,
}


def fields(runs):
    by_contender = {
        each: [run for run in runs if each._asdict().items() <= run.items()] for each in CONTENDERS
    }
    return {
        "loss": _loss(by_contender),
        "load": _load(by_contender),
        "drops_by_seed": _drops_by_seed(by_contender),
        "seeds": len(by_contender[SHORTEST]),
        "flows": round(median(run["flows"] for run in runs), -2),
        "least_delivered": min(run["delivered_percent"] for run in runs),
        "most_cores": max(run["lab_cores"] for run in runs),
        "machine_cores": median(run["machine_cores"] for run in runs),
        "most_late": max(run["late_ms"] for run in runs),
        "traffic": traffic,
        "largest_megabytes": traffic.LARGEST / 1e6,
        "flow_share": traffic.FLOW_RATE / traffic.LINK_RATE,
        "eager": EAGER,
        "queue": QUEUE,
        "warm_up": WARM_UP,
        "measured": MEASURED,
    }


def label(contender):
    if contender == SHORTEST:
        return "Shortest paths"
    hops = f"Depth {contender.depth}" if contender.depth else "Rule (2)"
    return f"{hops}, `{contender.balance}`" + ", eager" * (contender == EAGER)


def reductions(before, after):
    """From the drops of each seed: the ratio of the sums, and the median and worst ratio."""
    each = list(map(_ratio, before, after))
    return _ratio(sum(before), sum(after)), median(each), min(each)


def _ratio(before, after):
    return before / after if after else inf


def _loss(by_contender):
    drops = {each: [run["drops"] for run in runs] for each, runs in by_contender.items()}
    before, rows = drops.pop(SHORTEST), []
    for contender, after in drops.items():
        ratios = ("no loss" if e == inf else f"{e:.2f}" for e in reductions(before, after))
        worse = sum(new > old for old, new in zip(before, after, strict=True))
        rows.append((label(contender), PAPER_RATIOS.get(contender, ""), *ratios, worse))
    header = "Contender", "Paper", "All seeds", "Median seed", "Worst seed", "Seeds with more loss"
    return table(header, rows)


def _load(by_contender):
    rows = []
    for contender, runs in by_contender.items():
        loads = [run["load_percent"] for run in runs]
        peak = mean(run["peak_percent"] for run in runs)
        figures = (f"{each:.1f}" for each in (mean(loads), median(loads), max(loads), peak))
        rows.append((label(contender), PAPER_LOADS.get(contender, ""), *figures))
    header = "Contender", "Paper, %", "Mean, %", "Median seed, %", "Worst seed, %", "Peak, %"
    return table(header, rows)


def _drops_by_seed(by_contender):
    rows = []
    for runs in zip(*by_contender.values(), strict=True):
        seed, raised, link = (runs[0][key] for key in ("seed", "congestion", "congested_link"))
        rows.append((seed, raised, link.replace("-", " to "), *(run["drops"] for run in runs)))
    return table(["Seed", "Raised demand", "Congested link", *map(label, by_contender)], rows)
