"""The outcome of a batch of drops, and the part of it that a curve reads."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pinchfig.model.parameters.points import Settings

LARGEST = 1e100
"""A value counts as infinite from here on, so that its square still fits a float."""

SAVED = "saved"
"""The request for all that a run saves of each drop."""

OUTPUTS = "outputs"
"""The request for all of a scheme's own results, which a measure may read."""


class Output(NamedTuple):
    """The request for a scheme's own result: its `entry` or only one, at a trace's `iteration`."""

    entry: str | None = None
    iteration: int | None = None


class Saved(NamedTuple):
    """The name of a scheme's or a measure's whole result, which a run saves."""

    entry: str


Request = str | Output | Saved
Outcome = dict[Request, NDArray[Any]]
"""The arrays of a batch of drops that were asked for, each (points, drops, ...).

If the points of a curve do not differ, there is just one. A name is that of a property of
`Evaluation`, which lists them all.
"""


@dataclass(frozen=True)
class Readout:
    """The part of an outcome that a curve reads.

    `report` is all, worst, each, or a user's number from 1.

    `output` names a scheme's result. `percentile` is empty for the mean, and otherwise has one
    entry for all points, or one for each. `iteration` picks an entry of a trace. A `measure` of
    that name reads the `measured` arrays.
    """

    report: str | int = "all"
    output: str | None = None
    percentile: tuple[float, ...] = ()
    iteration: int | None = None
    measure: str = ""
    measured: tuple[str, ...] = ()

    @classmethod
    def of(cls, values: Settings) -> Self:
        report, percentile = values["report"], values["percentile"]
        iteration, measure = values["iteration"], values["measure"]
        return cls(
            report if isinstance(report, str) else int(report),
            values["output"],
            () if isinstance(percentile, str) else tuple(np.ravel(percentile).tolist()),
            None if isinstance(iteration, str) else int(np.ravel(iteration)[0]),
            getattr(measure, "name", ""),
            getattr(measure, "reads", ()),
        )


Requests = Mapping[Request, Readout]
"""The arrays that an outcome must have, each with a readout that asks for it."""
