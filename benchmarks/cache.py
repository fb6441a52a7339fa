"""What the cache costs, and what it saves."""

import json
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import pinchfig
from benchmarks.measure import command, heading, report, side_by_side
from pinchfig.config.config_set import load_all
from pinchfig.config.overrides import Overrides
from pinchfig.engines.cache import FolderCache
from pinchfig.engines.interface import Options
from pinchfig.experiment.runner import compute

ZF = {"users": 4, "guides": 4, "M": 4, "access": "zf", "D_x": 30, "placement": "searched"}


def _config(folder: str, name: str, samples: int, **parameters: Any) -> str:
    config = {"metric": "rate", "x": "P_t_dbm", "monte_carlo": {"samples": samples}}
    path = Path(folder, f"{name}.json")
    path.write_text(json.dumps(config | {"parameters": ZF | parameters}))
    return str(path)


def main() -> None:
    heading("The cache")
    with tempfile.TemporaryDirectory() as folder:
        (curve,) = load_all([_config(folder, "curve", 200, P_t_dbm=10)], Overrides())

        def keeping() -> None:
            compute(curve, Options(cache=FolderCache(Path(folder), resume=False)))

        times = side_by_side(keeping, partial(compute, curve, Options()), rounds=7)
        report("200 searched drops, cached", "not cached", times, 1.05, faster=False)

        run = partial(command, sys.executable, "-m", pinchfig.__name__, "run", "--out", folder)
        for points, samples in ((10, 1000), (50, 200)):
            given = {"P_t_dbm": list(range(points)), "search_step": 0.5}
            run(_config(folder, "solved", samples, **given))()
            again = run(_config(folder, "again", samples, **given, rician_k_db=10), "--resume")

            def new_figure(work: Any = again) -> None:
                work()
                shutil.rmtree(Path(folder, "again"))  # or its tables would be reused

            work = f"a new figure from {points} × {samples:,} cached drops"
            times = side_by_side(new_figure, run("fig5"), rounds=7)
            report(work, "`pinchfig run fig5`", times, 2, faster=False)
