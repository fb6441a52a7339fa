"""Checks on a scheme whose numbers are far off their scale, as when a unit is mistaken.

The run's own drops are counted as they come, and a finding needs a large part of them.
"""

from collections.abc import Mapping

import numpy as np

from pinchfig.errors import ConfigError
from pinchfig.model.arrays import Floats
from pinchfig.model.monitor import count
from pinchfig.model.parameters.points import Settings
from pinchfig.schemes.scheme import Scheme

TOO_STRONG = 1000  # times the gain right under lossless antennas
TOO_MUCH_POWER = 10**2.5  # times the built-in system's; a power in mW is 1000 times too high
GAINS, HIGH_GAINS, RATES, POWERS = "gains", "high gains", "rates", "powers"
IN_MM, OFF_THE_ENDS = "positions beyond twice the length", "positions off the ends"

_ERRORS = {
    GAINS: (
        "its gains are over 30 dB above G·M·η/h², the most that its curve's antennas give; return "
        "|h|² as a power ratio with η in it, and not a path loss in dB, an SNR or an amplitude. If "
        "it has more antennas, give its curve that M"
    ),
    RATES: (
        "its rates need an SNR over 30 dB above what its curve's G·M antennas give; return "
        "log2(1 + SINR), from channels with η in them and beamformers of length 1. If it has more "
        "antennas, give its curve that M"
    ),
    IN_MM: "most of the positions that it gave `drop` are beyond 2·D_x; give them in m, not in mm",
}


def antennas_in_all(settings: Settings) -> int:
    """G·M, the number of a curve's antennas."""
    M = 1 if isinstance(settings["M"], str) else settings["M"]
    return int(settings["guides"] * M)


def count_above(what: str, values: Floats, bound: float) -> None:
    """Count the positive `values`, and those above the `bound`."""
    count(what, int(np.count_nonzero(values > 0)))
    count(f"{what} off scale", int(np.count_nonzero(values > bound)))


def check_scale(counts: Mapping[str, int], scheme: Scheme | None) -> list[str]:
    """The warnings that a monitor's `counts` call for. Raises an error for impossible numbers."""

    def fraction(what: str) -> float:
        return counts.get(f"{what} off scale", 0) / (counts.get(what) or 1)

    for what, cause in _ERRORS.items():
        if scheme and fraction(what) > 0.5:
            raise scheme.error(cause)
    warnings = []
    if fraction(HIGH_GAINS) > 0.5:
        warnings.append(
            f"scheme {scheme} gives gains far above those of its curve's antennas in phase. Return "
            "|h|², and not the amplitude |h|."
        )
    if fraction(POWERS) > 0.5:
        warnings.append(
            f"scheme {scheme} needs over 25 dB more power than the built-in system of the same "
            "settings. Return the power in W: not in mW, and not as a transmit SNR."
        )
    if fraction(OFF_THE_ENDS) > 0.25:
        warnings.append(
            f"scheme {scheme}: {fraction(OFF_THE_ENDS):.0%} of the positions that it gave "
            "drop.channel are far beyond the waveguides' ends, and count as those ends. Give them "
            "from 0 to D_x."
        )
    return warnings


def batch_error(function: Scheme) -> ConfigError:
    """The error for a function whose result for one sample changes with the other samples."""
    sample = "drop" if function.takes_drop or function.role == "measure" else "user"
    return function.error(
        f"the value of a {sample} depends on the other {sample}s of its call; give each norm, "
        "maximum, sum or mean an `axis`, and leave percentiles to the parameter `percentile`"
    )
