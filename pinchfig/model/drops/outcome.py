"""What is asked of a batch of drops: its outcome, what a metric reads of that, and a design."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from pinchfig.model.arrays import Complex, Floats
from pinchfig.model.parameter import Settings
from pinchfig.model.users import Users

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
    def from_settings(cls, values: Settings) -> Self:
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


@dataclass(frozen=True)
class Design:
    """The antennas and beamformers of some drops.

    The built-in system supplies any part that is missing.

    Attributes:
        positions: The antennas' x in m, (drops, guides, antennas). With a set of antennas for each
            time slot, they are (drops, users, guides, antennas).
        amplitudes: The antennas' amplitudes, in the same shape.
        beams: The precoder, (drops, RF chains, streams), with the users' streams first.
    """

    positions: Floats | None = None
    amplitudes: NDArray[Any] | None = None
    beams: Complex | None = None

    @property
    def has_slots(self) -> bool:
        """Whether each user's time slot has antennas of its own."""
        return self.positions is not None and self.positions.ndim == 4


class Proposal(NamedTuple):
    """The `design` for some `drops` and `rows` of operating points; None if it is built in.

    The system evaluates the `requests`, and adds the designer's `own` results to the outcome.
    """

    drops: slice
    rows: slice
    design: Design | None
    requests: Requests
    own: Outcome


class Designer(Protocol):
    """A user's scheme, which designs the drops in place of the built-in placement."""

    @property
    def scaled_by(self) -> frozenset[str]:
        """The parameters of the link budget on which the designs do not depend."""

    def proposals(
        self, users: Users, operating_points: Floats, requests: Requests
    ) -> Iterator[Proposal]:
        """Yield the proposals for these drops at these operating points, a few drops at a time."""
