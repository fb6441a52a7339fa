"""Prints the accuracy tables of the manual: the tests' comparisons, over many more rooms."""

import itertools
from collections import defaultdict

import numpy as np
from oracles import Field, Room
from references import rows, system
from rooms import continuous, estimate, field_system, partly_covered, random_system, value

import pinchfig
from pinchfig.config.schemes import Schemes
from pinchfig.engines import MONTE_CARLO
from pinchfig.engines.interface import Options, Simulation
from pinchfig.engines.metrics import METRICS
from pinchfig.model.parameters.settings import resolve
from pinchfig.model.propagation.budget import eta
from pinchfig.studies.queries import queries_for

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


def drops():
    """Under TDMA, one user's exact values give the truth."""
    room = {"M": 2, "D_x": 20, "blockage_per_m": 0.05}
    several, alone = (
        pinchfig.System(users=3, rate_thr=2, **room),
        pinchfig.System(rate_thr=6, **room),
    )
    for name, metric in (("sum rate", "rate"), ("share in outage", "outage")):
        true, cells = getattr(alone, metric)(97).value, []
        for sampler in ("random", "sobol"):
            options = {"samples": USERS, "sampler": sampler}
            runs = [getattr(several, metric)(97, seed=seed, **options) for seed in range(SEEDS)]
            cells.append(f"{np.mean([run.ci_low <= true <= run.ci_high for run in runs]):.1%}")
        print(f"| {name} of 3 users | {true:.3g} | {' | '.join(cells)} |", flush=True)


def batch_check():
    """How often a scheme's intervals are widened, and how often they then hold the truth."""
    draws = {
        "Rayleigh fading": lambda rng, size: rng.exponential(size=size),
        "8 dB of shadowing": lambda rng, size: 10 ** (0.8 * rng.standard_normal(size)),
        "one link in 500 clear": lambda rng, size: 1.0 * (rng.random(size) < 0.002),
    }
    budget, schemes = {"gamma_t_db": np.linspace(90, 130, 21)}, Schemes()

    def runs(draw, size, seeds):
        scheme = schemes[schemes.name_of(lambda x, rng: 1e-8 * draw(rng, size(x)) + 0 * x)]
        for metric, seed in itertools.product((METRICS["rate"], METRICS["outage"]), range(seeds)):
            (query,) = queries_for(metric, resolve(budget | {"scheme": scheme}))
            (found,) = MONTE_CARLO.compute(metric, [query], Options(Simulation(USERS, seed), 1))
            yield metric, query.budget, found, bool(query.warnings)

    print("\n| draw | each user: false alarms | each batch: widened | held |\n|---|---|---|---|")
    for name, draw in draws.items():
        alarms = [widened for *_, widened in runs(draw, len, 2 * SEEDS)]
        cells = [f"{sum(alarms)} of {len(alarms):,}", "", ""]
        if "clear" not in name:
            gain, held = 1e-8 / eta(28) * draw(np.random.default_rng(0), 10**6), defaultdict(list)
            for metric, budget, found, widened in runs(draw, lambda x: 1, SEEDS):
                if metric not in held:
                    points = zip(budget.C, budget.squared_range, strict=True)
                    true = np.array([metric.of_user(gain, *point).mean() for point in points])
                held[metric] += [(found.ci_low <= true) & (true <= found.ci_high)] * widened
            least = min(np.mean(each, axis=0).min() for each in held.values())
            cells[1:] = f"{sum(map(len, held.values())) / (2 * SEEDS):.1%}", f"{least:.1%}"
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    errors()
    field()
    coverage()
    drops()
    batch_check()
    published()
