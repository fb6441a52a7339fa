"""Prints the accuracy tables of the manual: the tests' comparisons, over many more rooms."""

import itertools
from collections import defaultdict
from functools import partial

import numpy as np
from oracles import Field, Room
from references import rows, system
from rooms import (
    alike_users,
    continuous,
    estimate,
    field_system,
    partly_covered,
    random_system,
    value,
)

import pinchfig
from pinchfig.config.schemes import Schemes
from pinchfig.engines import MONTE_CARLO
from pinchfig.engines.interface import Options, Simulation
from pinchfig.engines.queries import queries_for
from pinchfig.model.budget import eta
from pinchfig.model.metrics import METRICS
from pinchfig.model.settings import resolve

ROWS = rows("reference.csv")
ROOMS, SEEDS, USERS = 300, 1000, 4096


def worst(pairs):
    return f"{max(abs(found - true) / max(true, 1e-290) for found, true in pairs):.0e}"


def errors():
    rooms = [random_system(seed, antenna_limit=5) for seed in range(ROOMS)]
    covered = [partly_covered(room, seed) for seed, room in enumerate(rooms)]
    print("| engine | reference values | outage | rate |\n|---|---|---|---|")
    for engine in ("analytic", "exact"):
        rectangles = engine == "analytic"
        cells = [
            worst((value(row["metric"], engine, system(row)), float(row[engine])) for row in ROWS),
            worst((value("outage", engine, s), Room(**s).outage()) for s in covered),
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
    print(f"| `exact`, other feeds and blockage | {' | '.join(cells)} |\n")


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
    for name, metric in (("sum rate", "rate"), ("fraction in outage", "outage")):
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
    powers, schemes = {"gamma_t_db": np.linspace(90, 130, 21)}, Schemes()

    def runs(draw, size, seeds):
        scheme = schemes[schemes.name_of(lambda x, rng: 1e-8 * draw(rng, size(x)) + 0 * x)]
        for metric, seed in itertools.product((METRICS["rate"], METRICS["outage"]), range(seeds)):
            settings = resolve(powers | {"scheme": scheme})
            (query,) = queries_for(metric, settings, simulation=Simulation(USERS, seed))
            (found,) = MONTE_CARLO.compute(metric, [query], Options(jobs=1))
            yield metric, query.budget, found.estimate, bool(found.warnings)

    print("\n| draw | each user: false alarms | each batch: widened | covered |\n|---|---|---|---|")
    for name, draw in draws.items():
        alarms = [widened for *_, widened in runs(draw, len, 2 * SEEDS)]
        cells = [f"{sum(alarms)} of {len(alarms):,}", "", ""]
        if "clear" not in name:
            gain, held = 1e-8 / eta(28) * draw(np.random.default_rng(0), 10**6), defaultdict(list)
            for metric, budget, found, widened in runs(draw, lambda x: 1, SEEDS):
                if metric not in held:
                    rates = np.log2(1 + budget.C[:, None] * gain)
                    true = metric.of_array(rates, budget.needed_rate[:, None]).mean(axis=1)
                held[metric] += [(found.ci_low <= true) & (true <= found.ci_high)] * widened
            least = min(np.mean(each, axis=0).min() for each in held.values())
            cells[1:] = f"{sum(map(len, held.values())) / (2 * SEEDS):.1%}", f"{least:.1%}"
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def means():
    """How often the mean of a scheme lies in its interval, and how often it is doubted."""
    draws = {
        "an event with the probability 0.001": (lambda rng, n: rng.random(n) < 0.001, 0.001),
        "exponential": (lambda rng, n: rng.exponential(size=n), 1),
        "lognormal, σ = 1": (lambda rng, n: rng.lognormal(size=n), np.exp(0.5)),
        "1 / Gamma(2), whose variance is just infinite": (lambda rng, n: 1 / rng.gamma(2, 1, n), 1),
        "1 / Gamma(1.2)": (lambda rng, n: 1 / rng.gamma(1.2, 1 / 1.2, n), 6),
    }
    print("\n| a drop's value | covered | warned | covered or warned |\n|---|---|---|---|")
    for name, (draw, true) in draws.items():
        runs = [
            simulated("mean", lambda drop, rng, draw=draw: draw(rng, len(drop)), 1000, seed)
            for seed in range(SEEDS)
        ]
        held, warned = np.transpose([(f.ci_low[0] <= true <= f.ci_high[0], w) for f, w in runs])
        cells = (f"{each.mean():.1%}" for each in (held, warned, held | warned))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def simulated(metric, function, samples, seed, **parameters):
    """A scheme's estimate, and whether it drew a warning."""
    schemes, metric = Schemes(), METRICS[metric]
    settings = resolve(parameters | {"scheme": schemes[schemes.name_of(function)]})
    (query,) = queries_for(metric, settings, simulation=Simulation(samples, seed))
    (found,) = MONTE_CARLO.compute(metric, [query], Options(jobs=1))
    return found.estimate, bool(found.warnings)


def percentiles():
    shares = np.array([0.05, 0.5, 0.95])
    print("\n| `report` | drops | 5th | 50th | 95th |\n|---|---|---|---|---|")
    for report, samples in itertools.product((1, "each"), (200, USERS)):
        given = {"users": 4, "report": report, "percentile": 100 * shares}
        runs = [simulated("rate", alike_users, samples, seed, **given)[0] for seed in range(SEEDS)]
        held = np.mean([(f.ci_low <= shares) & (shares <= f.ci_high) for f in runs], axis=0)
        print(f"| `{report}` | {samples:,} | {' | '.join(f'{h:.1%}' for h in held)} |", flush=True)


def short_cut():
    """The mean that the built-in search finds, against that of trying every position."""
    room = {"users": 3, "guides": 3, "M": 3, "placement": "searched", "P_t_dbm": 10, "rate_thr": 3}
    allocations = {
        "all": lambda drop, H: drop.rates(H).sum(axis=-1),
        "worst": lambda drop, H: drop.rates(H).min(axis=-1),
        "power": lambda drop, H: -drop.least_power(H),
    }
    print("\n| `access` | sum rate | minimum rate | minimum power |\n|---|---|---|---|")
    for access in ("tdma", "zf", "mmse", "mmse_sic"):
        given, cells = room | {"access": access, "tdma_positions": "shared"}, []
        given |= {"percentile": "none"}
        for name, goal in allocations.items():
            system = pinchfig.System(**given, report="worst" if name == "worst" else "all")
            drop = system.drop(100, seed=1)
            full = goal(drop, drop.channel(drop.search(partial(goal, drop), 3))).mean()
            if name == "power":
                cells.append(
                    f"{system.power(samples=100).value - 10 * np.log10(-1e3 * full):+.2f} dB"
                )
            else:
                cells.append(f"{system.rate(samples=100).value / full - 1:+.2%}")
        print(f"| `{access}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    errors()
    field()
    coverage()
    drops()
    batch_check()
    means()
    percentiles()
    short_cut()
    published()
