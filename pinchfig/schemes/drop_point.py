"""What a `Drop` knows of its point, beside the system."""

from dataclasses import dataclass
from typing import Self

from pinchfig.model.parameters.points import Settings


@dataclass(frozen=True)
class DropPoint:
    """The linear transmit SNR `snr` of a point."""

    snr: float

    @classmethod
    def of(cls, values: Settings) -> Self:
        return cls(10 ** (values["gamma_t_db"] / 10))


@dataclass
class Threshold:
    """A point's threshold as a rate in bit/s/Hz, which remembers whether it `was_read`."""

    _rate: float
    was_read: bool = False

    def read(self) -> float:
        self.was_read = True
        return self._rate
