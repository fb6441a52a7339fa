"""A design, which has some drops' antennas and beamformers, and its designer's interface."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from pinchfig.model.arrays import Complex, Floats
from pinchfig.model.drops.outcome import Outcome, Requests
from pinchfig.model.scene.users import Users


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
