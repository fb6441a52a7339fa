"""`pinchfig.run` and `pinchfig.load`: the results of whole configs, from Python."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pinchfig.config.config_set import ConfigSet
from pinchfig.config.extends import extended
from pinchfig.config.nodes import Place, from_python
from pinchfig.config.overrides import Overrides
from pinchfig.config.schemes import Schemes
from pinchfig.config.stored import load_result
from pinchfig.engines.interface import Options
from pinchfig.engines.trials import Trials
from pinchfig.errors import ConfigError
from pinchfig.experiment.runner import compute, with_trials
from pinchfig.experiment.warnings import hidden_points
from pinchfig.figures import undrawable
from pinchfig.figures.series import Pen, choose_pens, legend_label, plot_keywords
from pinchfig.figures.text import for_matplotlib
from pinchfig.model.arrays import Floats
from pinchfig.model.declarations import DEFAULTS
from pinchfig.output.bundle import composed_files, computed_files
from pinchfig.output.comparison import as_stored
from pinchfig.output.folder import locked, replace_files, require_writable
from pinchfig.result import Composition, CurveResult, Estimate, Result
from pinchfig.system import Value, issue_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Curve:
    """One curve of a `Run`.

    Attributes:
        table: The name of the curve's tables, without a suffix.
        parameters: Every parameter in the unit of `data.csv`. One that varies along x is an array.
        x: The values of the swept parameter in its own unit, (points,).
        estimates: An `Estimate` with arrays of the shape (points,), for each engine by its name.
        ratios: For each engine, an `Estimate` of the curve's value divided by that of the config's
            `baseline`. It is empty without a baseline.
        label: The curve's text in the legend.
        style: The keywords with which matplotlib's `plot` draws the curve as pinchfig does.
    """

    table: str
    parameters: Mapping[str, Any]
    x: Floats
    estimates: Mapping[str, Estimate]
    ratios: Mapping[str, Estimate] = field(default_factory=dict)
    label: str = ""
    style: dict[str, Any] = field(default_factory=dict)


def _curve(curve: CurveResult, result: Result, pen: Pen) -> Curve:
    parameters = {n: v for n, v in curve.parameters.items() if v is not None or n in DEFAULTS}
    if result.target:
        parameters |= {"M": curve.estimates[curve.engines[0]].value, "positions": ()}
    ratios = {
        engine: Estimate(each[:, 0], each[:, 1], each[:, 2], curve.estimates[engine].samples)
        for engine, each in curve.ratios.items()
    }
    label = for_matplotlib(legend_label(result, curve, curve.panel or 0))
    style = plot_keywords(curve, pen)
    return Curve(curve.table, parameters, curve.x, curve.estimates, ratios, label, style)


class Run:
    """The results of one config, as `run` and `load` return them.

    Attributes:
        curves: Each `Curve`, in the config's order. For a config with `subfigures`, these are the
            curves of the configs that it names.
        warnings: The text of each warning about the results.
    """

    def __init__(self, *results: Result, page: Composition | None = None) -> None:
        self._results = {each.stem: each for each in results}
        self._page = page or results[0].page
        pens = choose_pens(self._results[stem] for stem in self._page.stems)
        self.warnings: list[str] = [text for each in results for text in each.warnings]
        self.curves: list[Curve] = [
            _curve(curve, each, pen)
            for each in results
            for curve, pen in zip(each.curves, pens[each.stem], strict=False)
            if curve.estimates
        ]

    def figure(self) -> "Figure":
        """Draw the figure that `pinchfig run` would save.

        Returns:
            A new matplotlib figure, made without pyplot. A notebook shows it as a cell's value.
        """
        from pinchfig.figures.panels import build_page  # loads matplotlib
        from pinchfig.figures.render import font_warnings, layout_warnings
        from pinchfig.figures.with_matplotlib import draw

        page = build_page(self._page, self._results)
        issue_warnings([*layout_warnings(page, self._page), *font_warnings(page)])
        return draw(page)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the files that `pinchfig run` writes into a config's results folder.

        For a config with `subfigures`, those are the page, without the tables of its configs.

        Args:
            folder: The folder to write to. It is made if it is missing.

        Raises:
            ConfigError: If that would overwrite a file that no run wrote, or the results of
                another config.
        """
        from pinchfig.figures.render import figure_files, page_files  # loads matplotlib

        own = self._results[self._page.stem] if self._page.is_own else None
        path = Path(folder)
        require_writable(path, own or self._page)
        with locked(path):
            if own:
                result, _ = as_stored(own, path)
                figures, notes = figure_files(result)
                files = computed_files(result, figures, path)
            else:
                figures, notes = page_files(self._page, self._results)
                files = composed_files(self._page, self._results, figures, path)
            replace_files(path, files)
        issue_warnings(notes)


def run(config: str | os.PathLike[str] | Mapping[str, Any], /, **parameters: Value) -> Run:
    """Compute a config. Each warning about the results is issued as a `ResultWarning`.

    Args:
        config: A file, the name of a bundled config, or a config's keys as a dict. The files that a
            dict names are relative to the working folder.
        **parameters: Parameters that replace the config's, as `--set` does. A function that the
            config already names as its `scheme` or `measure` is only supplied, as by `--schemes`.

    Returns:
        The `Run` with the curves and the figure. Nothing is written until you save it.

    Raises:
        ConfigError: If the config has mistakes, or if a scheme fails.

    Example:
        >>> (curve,) = run("fig5", D_x=30, M=[1, 2]).curves
        >>> curve.table, curve.estimates["exact"].value.round(4)
        ('Fig3_30_005', array([0.5964, 0.8024]))
    """
    place, schemes = Place("run"), Schemes()
    document, keywords = (
        from_python(each, place, schemes.name_of) for each in (config, parameters)
    )
    overrides = Overrides(schemes=schemes, offered=True, typed=keywords)
    configs = ConfigSet(overrides, undrawable)
    if isinstance(config, Mapping):
        path = Path("figure")
        document, parents = extended(document, path)
        configs.add(document, path, parents)
    elif (count := len(configs.add_files([os.fspath(config)]).named)) > 1:
        raise ConfigError(f"{config}: this names {count} configs; run one at a time")
    trials = Trials()
    experiments = [with_trials(each, trials) for each in configs.experiments]
    results = [compute(each, Options()) for each in experiments]
    done = Run(*results, page=configs.pages[0] if configs.pages else None)
    for experiment, result in zip(experiments, results, strict=True):
        done.warnings += hidden_points(experiment, result)
    issue_warnings(done.warnings)
    return done


def load(folder: str | os.PathLike[str]) -> Run:
    """Read a stored run. This computes nothing, and needs neither the config nor its schemes.

    Args:
        folder: One config's folder of results, such as `results/fig5`.

    Returns:
        The stored `Run`.

    Raises:
        ConfigError: If the folder holds no results, or damaged ones.
    """
    return Run(load_result(Path(folder)))
