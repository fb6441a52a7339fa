"""Whole commands, from start to exit."""

import compileall
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.baselines import outage, plain
from benchmarks.measure import Work, command, heading, report, side_by_side

_BARE_PLOT = """
import sys, matplotlib
matplotlib.use("agg")
import matplotlib.pyplot as plt
plt.plot([1, 2, 3])
plt.savefig(sys.argv[1] + "/bare.pdf")
plt.savefig(sys.argv[1] + "/bare.png")
"""
_DESIGN = "design --pde 0.9995 --set D_x=33 --set placement=optimised"


def main() -> None:
    heading("Commands")
    compileall.compile_dir("pinchfig", quiet=1)  # as pip does for the libraries
    pinchfig = partial(command, str(Path(sys.executable).with_name("pinchfig")))
    plain_curve = partial(plain, outage, 10)
    with tempfile.TemporaryDirectory() as folder:
        out = f"{folder}/results"

        def afresh(work: Work) -> Work:
            def run() -> None:
                work()
                shutil.rmtree(out)

            return run

        bare = command(sys.executable, "-c", _BARE_PLOT, folder)
        times = side_by_side(afresh(pinchfig("run", "fig5", "--out", out)), bare, rounds=11)
        report("`pinchfig run fig5`", "a one-line plot as PDF and PNG", times, 1.5, faster=False)
        cases = {
            "pinchfig run configs": (afresh(pinchfig("run", "configs", "--out", out)), 2),
            "make reproduce-all": (afresh(command("make", "reproduce-all", f"OUT={out}")), 3),
            f"pinchfig {_DESIGN}": (pinchfig(*_DESIGN.split()), 2),
        }
        for name, (work, target) in cases.items():
            times = side_by_side(work, plain_curve, rounds=3)
            report(f"`{name}`", "plain outage curve", times, target, faster=False)
    imports = command(sys.executable, "-c", "import numpy, typer")
    times = side_by_side(pinchfig("--help"), imports, rounds=15)
    report("`pinchfig --help`", "`import numpy, typer`", times, 2, faster=False)
