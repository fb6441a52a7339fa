"""The kinds of experiment. Each computes its own curves, and knows the tables that hold them."""

from collections.abc import Callable

from pinchfig.engines.metrics import LAYOUT, METRICS, RATE, Metric
from pinchfig.experiment.kinds.antennas_needed import AntennasNeeded
from pinchfig.experiment.kinds.base import Kind
from pinchfig.experiment.kinds.drawings import CoverageMap, Regions, Schematic
from pinchfig.experiment.kinds.layout import DropLayout
from pinchfig.experiment.kinds.metric_curves import MetricCurves

OTHER_KINDS: dict[str, type[Kind]] = {
    "antennas": AntennasNeeded,
    "regions": Regions,
    "schematic": Schematic,
    "coverage": CoverageMap,
    "layout": DropLayout,
}
"""The words that `metric` takes beside the metrics."""


def kind_of(name: str) -> Kind:
    metric = LAYOUT if name == LAYOUT.name else METRICS.get(name, RATE)
    kind: Callable[[str, Metric], Kind] = OTHER_KINDS.get(name, MetricCurves)
    return kind(name, metric)
