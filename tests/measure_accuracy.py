"""Prints the accuracy tables of the manual: the tests' comparisons, over many more rooms."""

from collections import defaultdict

import numpy as np
from oracles import Field, Room
from references import rows, system
from rooms import continuous, estimate, field_system, partly_covered, random_system, value

import pinchfig

ROWS = rows("reference.csv")
ROOMS, SEEDS, USERS = 300, 1000, 4096


def worst(pairs):
    return f"{max(abs(found - true) / max(true, 1e-290) for found, true in pairs):.0e}"


def errors():
    rooms = [random_system(seed, most_antennas=5) for seed in range(ROOMS)]
    covered = [partly_covered(room, seed) for seed, room in enumerate(rooms)]
    print("| engine | reference values | outage | rate |\n|---|---|---|---|")
    for engine in ("analytic", "exact"):
        rectangles = engine == "analytic"
        cells = [
            worst((value(row["metric"], engine, system(row)), float(row[engine])) for row in ROWS),
            worst((value("outage", engine, s), Room(**s).outage(rectangles)) for s in covered),
            worst((value("rate", engine, s), Room(**s).rate(rectangles)) for s in rooms),
        ]
        print(f"| `{engine}` | {' | '.join(cells)} |", flush=True)
    rooms, covered = map(continuous, rooms), map(continuous, covered)
    outage = worst((value("outage", "exact", s), Room(**s).continuous_outage()) for s in covered)
    rate = worst((value("rate", "exact", s), Room(**s).continuous_rate()) for s in rooms)
    print(f"| either, `M: continuous` | | {outage} | {rate} |")


def field():
    reference = [row for row in rows("field_reference.csv") if row["max_active"] == "1"]
    rooms = [field_system(seed) for seed in range(ROOMS // 3)]
    cells = [worst((value(r["metric"], "exact", system(r)), float(r["value"])) for r in reference)]
    for metric in ("outage", "rate"):
        pairs = [(value(metric, "exact", s), Field(**s).mean(metric)) for s in rooms]
        cells.append(worst(pair for pair in pairs if metric == "rate" or pair[1] > 1e-9))
    print(f"| `exact`, other systems | {' | '.join(cells)} |\n")


def published():
    """The largest gap of `exact` from each script, in the script's standard errors."""
    gaps = defaultdict(list)
    for row in rows("published.csv"):
        if not row["scheme"] and float(row["standard_error"]):
            given = dict(pair.split("=") for pair in row["parameters"].split())
            found = getattr(pinchfig.System(**given), row["metric"])().value
            gap = abs(found - float(row["value"])) / float(row["standard_error"])
            gaps[row["paper"], row["script"]].append(gap)
    for (paper, script), own in gaps.items():
        print(f"{paper}, {script}: {max(own):.1f}")


def coverage():
    room = {"M": 10, "D_x": 30}
    cases = [("outage", snr_db) for snr_db in (98, 102.6, 103)] + [("rate", 90), ("pde", 90)]
    print("| metric | true value | `random` | `sobol` |\n|---|---|---|---|")
    for metric, snr_db in cases:
        point, cells = room | {"gamma_t_db": snr_db}, []
        true = value(metric, "exact", point)
        for sampler in ("random", "sobol"):
            runs = [
                estimate(metric, "monte_carlo", point, samples=USERS, sampler=sampler, seed=seed)
                for seed in range(SEEDS)
            ]
            cells.append(f"{np.mean([run.ci_low <= true <= run.ci_high for run in runs]):.1%}")
        print(f"| {metric} at {snr_db} dB | {true:.3g} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    errors()
    field()
    coverage()
    published()
