"""Time and peak memory of whole commands as the work grows.

It imports no NumPy: a child's peak memory would start from that of this process.
"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.measure import time_and_peak


def _config(
    metric: str, samples: float = 1e6, points: int = 21, curves: int = 1, **more: Any
) -> dict[str, Any]:
    parameters = {
        "gamma_t_db": {"from": 90, "to": 110, "points": points},
        "D_x": [30 + curve for curve in range(curves)],
        "M": 10,
        **more,
    }
    simulation = {"samples": samples}
    return {
        "metric": metric,
        "x": "gamma_t_db",
        "parameters": parameters,
        "monte_carlo": simulation,
    }


def _one_point(samples: float, **parameters: Any) -> dict[str, Any]:
    """A rate, or with a `percentile` its CDF."""
    x = "percentile" if "percentile" in parameters else "h"
    simulation, parameters = {"samples": samples}, {"h": 3, "D_x": 30, **parameters}
    return {"metric": "rate", "x": x, "parameters": parameters, "monte_carlo": simulation}


_SEARCHED: dict[str, Any] = {"placement": "searched", "search_sweeps": 1, "access": "zf"}
_CASES: dict[str, list[dict[str, Any]]] = {
    "outage; 1e6, 1e8, 1e9 samples": [_config("outage", samples=n) for n in (1e6, 1e8, 1e9)],
    "rate; 1e6, 1e8, 1e9 samples": [_config("rate", samples=n) for n in (1e6, 1e8, 1e9)],
    "outage; 1e3, 1e4, 1e5 points": [_config("outage", points=10**k) for k in (3, 4, 5)],
    "rate; 1e3, 1e4, 1e5 points": [_config("rate", points=10**k) for k in (3, 4, 5)],
    "rate; 1, 10, 100 curves": [_config("rate", curves=n) for n in (1, 10, 100)],
    "PDE; M = 100, 1,000, 10,000": [_config("pde", M=M) for M in (100, 1_000, 10_000)],
    "rate, 1,000 segments; M = 10, 10,000, `continuous`": [
        _config("rate", segments=1000, M=M) for M in (10, 10_000, "continuous")
    ],
    "rate, blockage, 1e4 samples; M = 10, 64, 10,000": [
        _config("rate", samples=1e4, blockage_per_m=0.1, M=M) for M in (10, 64, 10_000)
    ],
    "rate, `max_active: any`, 1e4 samples; M = 10, 100, 1,024": [
        _config("rate", samples=1e4, max_active="any", M=M) for M in (10, 100, 1024)
    ],
    "rate, `zf`, K = G = 4; 1e4, 1e5, 1e6 drops": [
        _config("rate", samples=n, users=4, guides=4, access="zf", selection="nearest")
        for n in (1e4, 1e5, 1e6)
    ],
    "rate, K = G = 64, blockage, 64 drops; `tdma`, `zf`, `mmse`": [
        _config(
            "rate",
            samples=64,
            users=64,
            guides=64,
            access=access,
            selection="nearest",
            blockage_per_m=0.1,
        )
        for access in ("tdma", "zf", "mmse")
    ],
    "a CDF of 99 points; 1e6, 1e9 samples": [
        _one_point(n, M=10, percentile="1:99") for n in (1e6, 1e9)
    ],
    "10,000 aligned antennas, 2 drops; K = G = 1, 64": [
        _one_point(2, placement="aligned", M=10_000, users=n, guides=n, access="zf")
        for n in (1, 64)
    ],
    "2 drops; 1,024 in a digital array; 10,000 `spread`, `random`, and faded with K = G = 16": [
        _one_point(2, placement="digital_array", M=16, users=64, guides=64, access="mmse"),
        *(
            _one_point(2, M=10_000, users=16, guides=16, access="zf", D_x=100, **given)
            for given in (
                {"placement": "spread"},
                {"placement": "random"},
                {"placement": "aligned", "rician_k_db": 10, "antenna_error": 0.001},
            )
        ),
    ],
    "cached drops of a quick search; 1e3, 1e4, 1e5 drops": [
        _one_point(n, **_SEARCHED, search_step=3, users=2, guides=2) for n in (1e3, 1e4, 1e5)
    ],
    "a sweep of 1e6 positions, 2 drops; M = 64 with K = G = 2; M = 2 with K = G = 16": [
        _one_point(2, **_SEARCHED, search_step=3e-5, M=M, users=n, guides=n)
        for M, n in ((64, 2), (2, 16))
    ],
}


def main() -> None:
    print("| `run --no-figures`, all engines | seconds | peak MB |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case.json")
        for name, configs in _CASES.items():
            measured = []
            for config in configs:
                path.write_text(json.dumps(config))
                run = ("-m", "pinchfig", "run", str(path), "--out", folder, "--no-figures")
                measured.append(time_and_peak(sys.executable, *run))
            seconds = "; ".join(f"{seconds:.1f}" for seconds, _ in measured)
            print(
                f"| {name} | {seconds} | {'; '.join(f'{mb:.0f}' for _, mb in measured)} |",
                flush=True,
            )
        paper = ("run", "configs", "--jobs", "1", "--out", folder)
        _, peak = time_and_peak(sys.executable, "-m", "pinchfig", *paper)
    print(f"\nThe paper's eight configs, with figures and one job, peak at {peak:.0f} MB.")


if __name__ == "__main__":
    main()
