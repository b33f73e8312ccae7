"""Turns samples into the lines of the benchmark's table."""

from statistics import median

from samples import Sample

LEGEND = """\
Each figure is the median of alternating runs. A ratio is a run's time over that of the direct
run before it, and the range holds every run's. Beside each CPU time is its ratio to the direct one.
"""
COLUMNS = "  {:8} {:>9} {:>6} {:>13}  {:>9} {:>6}  {:>9} {:>6}  {}"
HEADER = COLUMNS.format("", "time", "ratio", "range", "own CPU", "", "all CPU", "", "target")


def duration(seconds: float) -> str:
    for unit, scale in ("s", 1.0), ("ms", 1e-3), ("µs", 1e-6):
        if seconds >= 0.9995 * scale:
            return f"{seconds / scale:.3g} {unit}"
    return f"{seconds / 1e-9:.3g} ns"


def _cpu(ours: list[float], direct: list[float]) -> tuple[str, str]:
    compared = ours is not direct and median(direct) > 0
    return duration(median(ours)), f"{median(ours) / median(direct):.2f}" if compared else ""


def line(name: str, samples: list[Sample], direct: list[Sample], target: float | None) -> str:
    """For the direct driver itself, the range is that of its runs around their median."""
    wall = median(sample.wall for sample in samples)
    threads, totals = [each.thread for each in direct], [each.total for each in direct]
    if samples is direct:
        ratios = [sample.wall / wall for sample in samples]
        cpu = *_cpu(threads, threads), *_cpu(totals, totals)
    else:
        ratios = [ours.wall / theirs.wall for ours, theirs in zip(samples, direct)]
        cpu = (*_cpu([each.thread for each in samples], threads),
               *_cpu([each.total for each in samples], totals))
    ratio = median(ratios)
    verdict = f"{target:g} {'met' if ratio <= target else 'missed'}" if target else ""
    spread = f"{min(ratios):.2f}-{max(ratios):.2f}"
    return COLUMNS.format(name, duration(wall), f"{ratio:.2f}", spread, *cpu, verdict).rstrip()
