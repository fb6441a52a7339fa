"""The commands and their options. Each imports its work when called, which keeps `--help` quick."""

from pathlib import Path
from typing import Annotated

import typer

from pinchfig.cli.display import exit_on_faults, say
from pinchfig.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _examples(*commands: str) -> str:
    return "\n".join(["\b", "Examples:", *(f"  pinchfig {command}" for command in commands)])


def _bundled_names(incomplete: str) -> list[str]:
    from pinchfig.config.sources import bundled

    return [name for name in bundled() if name.startswith(incomplete)]


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"pinchfig {__version__}")
        raise typer.Exit


Configs = Annotated[
    list[str],
    typer.Argument(
        metavar="CONFIG...",
        help="A file, a folder of configs, or the name of a bundled config.",
        autocompletion=_bundled_names,
    ),
]
Sets = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Replace a parameter: D_x=30, D_x=10,20 or D_x=10:5:30. Repeatable.",
    ),
]
Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        help="The results are in DIR/<stem>/. By default they are in results/<stem>/, or with "
        "--set, --engine, --samples or --seed in results/<stem>-custom/.",
    ),
]
Engines = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME", help="Run only this engine: analytic, exact or monte_carlo. Repeatable."
    ),
]
Samples = Annotated[
    str | None, typer.Option(metavar="N", help="The number of drops to simulate, for every curve.")
]
Seed = Annotated[str | None, typer.Option(metavar="N", help="The simulation's seed.")]
Jobs = Annotated[
    int | None,
    typer.Option(
        min=1,
        metavar="N",
        help="The number of workers, by default one for each core. It changes no result.",
    ),
]
SchemeFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--schemes",
        metavar="FILE",
        help="Run this Python file, for the schemes and measures that it defines. Repeatable.",
    ),
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Send the simulation to this Dask scheduler.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


@app.callback(
    epilog=_examples(
        "run fig5", "design --pde 0.95 --set D_x=30", "configs first_sweep > mine.yaml"
    )
)
def pinchfig(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Outage, rate and antenna counts for pinching-antenna systems (arXiv 2512.18761)."""


@app.command(epilog=_examples("run configs/fig5.yaml", "run fig4 --set h=5 --engine exact"))
def run(
    context: typer.Context,
    configs: Configs,
    out: Out = None,
    sets: Sets = None,
    engine: Engines = None,
    samples: Samples = None,
    seed: Seed = None,
    schemes: SchemeFiles = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
    no_figures: Annotated[bool, typer.Option("--no-figures", help="Write tables only.")] = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Reuse cached drops and finished curves.")
    ] = False,
    save_drops: Annotated[
        bool, typer.Option("--save-drops", help="Also write each curve's drops, as a .mat file.")
    ] = False,
) -> None:
    """Compute configs, and write their tables and figures."""
    with exit_on_faults():
        from pinchfig.cli.run import run_configs
        from pinchfig.cli.writer import Writer
        from pinchfig.config.overrides import from_options

        overrides = from_options(sets, engine, schemes, samples=samples, seed=seed)
        writer = Writer(not no_figures, context.obj)
        run_configs(configs, overrides, out, jobs, cluster, writer, resume, save_drops)


@app.command(epilog=_examples("plot mine.yaml", "plot fig5 --out paper/data"))
def plot(
    configs: Configs,
    out: Out = None,
    sets: Sets = None,
    engine: Engines = None,
    samples: Samples = None,
    seed: Seed = None,
    schemes: SchemeFiles = None,
) -> None:
    """Draw the figures again from the stored tables. Give it the options that `run` had."""
    with exit_on_faults():
        from pinchfig.cli.stored import plot_configs
        from pinchfig.config.overrides import from_options

        overrides = from_options(sets, engine, schemes, samples=samples, seed=seed)
        plot_configs(configs, overrides, out)


@app.command(epilog=_examples("table mine.yaml --schemes mine.py", "table fig5 --at 4 --latex"))
def table(
    configs: Configs,
    at: Annotated[
        str | None, typer.Option(metavar="X", help="The value of x; by default the last.")
    ] = None,
    latex: Annotated[bool, typer.Option("--latex", help="Print a LaTeX tabular.")] = False,
    out: Out = None,
    sets: Sets = None,
    engine: Engines = None,
    samples: Samples = None,
    seed: Seed = None,
    schemes: SchemeFiles = None,
) -> None:
    """Print the stored values and gains at one x. Give it the options that `run` had."""
    with exit_on_faults():
        from pinchfig.cli.stored import print_tables
        from pinchfig.config.overrides import from_options

        overrides = from_options(sets, engine, schemes, samples=samples, seed=seed)
        print_tables(configs, overrides, out, at, latex)


@app.command(epilog=_examples("check configs", "check mine.yaml --against paper/data"))
def check(
    configs: Configs,
    against: Annotated[
        Path, typer.Option(metavar="DIR", help="The stored results are in DIR/<stem>/.")
    ] = Path("results"),
    schemes: SchemeFiles = None,
    jobs: Jobs = None,
    cluster: Cluster = None,
    statistical: Annotated[
        bool,
        typer.Option(
            "--statistical", help="Allow simulated values to differ as much as another seed would."
        ),
    ] = False,
) -> None:
    """Compare fresh results with the stored tables. Exits 1 if they differ."""
    with exit_on_faults():
        from pinchfig.cli.check import check_configs

        check_configs(configs, against, schemes, jobs, cluster, statistical)


@app.command(
    epilog=_examples(
        "design --pde 0.95 --set D_x=10,20,30",
        "design --outage 0.01 --set P_t_dbm=15 --set D_x=30 --set placement=optimised",
    )
)
def design(
    pde: Annotated[str | None, typer.Option(metavar="P", help="The minimum PDE.")] = None,
    rate: Annotated[
        str | None, typer.Option(metavar="R", help="The minimum rate, bit/s/Hz.")
    ] = None,
    outage: Annotated[
        str | None, typer.Option(metavar="P", help="The maximum outage probability.")
    ] = None,
    power: Annotated[
        str | None,
        typer.Option(metavar="DBM", help="The maximum median power that rate_thr may need."),
    ] = None,
    feasibility: Annotated[
        str | None, typer.Option(metavar="P", help="The minimum fraction of feasible drops.")
    ] = None,
    fairness: Annotated[
        str | None, typer.Option(metavar="J", help="The minimum of Jain's fairness index.")
    ] = None,
    secrecy: Annotated[
        str | None, typer.Option(metavar="R", help="The minimum secrecy rate, bit/s/Hz.")
    ] = None,
    secrecy_outage: Annotated[
        str | None, typer.Option(metavar="P", help="The maximum secrecy outage.")
    ] = None,
    sets: Sets = None,
    max_antennas: Annotated[
        str | None,
        typer.Option(
            metavar="N",
            help="The maximum M to try. By default 200, or fewer if the system allows no more.",
        ),
    ] = None,
    schemes: SchemeFiles = None,
    json: Json = False,
) -> None:
    """Find the minimum number of antennas for a target. Exits 1 if there is none."""
    with exit_on_faults():
        from pinchfig.cli.design import answer
        from pinchfig.config.design import read_question

        required_values = {"pde": pde, "rate": rate, "outage": outage, "power": power}
        required_values |= {"feasibility": feasibility, "fairness": fairness}
        required_values |= {"secrecy": secrecy, "secrecy_outage": secrecy_outage}
        answer(read_question(required_values, sets or [], max_antennas, schemes or []), json)


@app.command(epilog=_examples("claims", "claims --json"))
def claims(json: Json = False) -> None:
    """Test the paper's statements against computed values."""
    with exit_on_faults():
        from pinchfig.cli.design import report_claims

        report_claims(json)


@app.command(
    epilog=_examples("configs", "configs first_sweep > mine.yaml", "configs tutorial --out paper")
)
def configs(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]", help="The bundled config to print.", autocompletion=_bundled_names
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Copy it into this folder instead.")
    ] = None,
) -> None:
    """List the bundled configs, or print or copy one to start from."""
    with exit_on_faults():
        from pinchfig.config.sources import FOLDERS, bundled, bundled_config, copy_bundled
        from pinchfig.errors import ConfigError

        if out and not name:
            raise ConfigError(f"--out: name what to copy, as in `configs tutorial --out {out}`")
        if out and name:
            say(f"Copied {', '.join(copy_bundled(name, out))} to {out}")
            return
        if name:
            say(bundled_config(name).read_text(encoding="utf-8").rstrip())
            return
        for known, path in bundled().items():
            say(f"{known:<24}{path.read_text(encoding='utf-8').splitlines()[0].lstrip('# ')}")
        for known, what in FOLDERS.items():
            say(f"{known:<24}{what}, which --out DIR copies.")


@app.command(epilog=_examples("schema > pinchfig.schema.json"))
def schema() -> None:
    """Print the config's JSON Schema, for editors."""
    with exit_on_faults():
        import json

        from pinchfig.config.grammar import json_schema

        say(json.dumps(json_schema(), indent=2))
