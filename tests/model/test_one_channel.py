"""Every placement and access rule has its links from one function, in drops of two users.

The quick route for one user has its own formulas, which other tests hold to these drops.
"""

import sys

import pytest

import pinchfig
from pinchfig.model import links
from pinchfig.model.access import ACCESS
from pinchfig.model.antennas import PLACEMENTS
from pinchfig.model.declarations import PARAMETERS

ANTENNAS = [{"M": word} for word in PARAMETERS["M"].words]
ANTENNAS += [{"M": 2, "placement": word} for word in PLACEMENTS if word != "optimised"]
ANTENNAS += [{"M": 2, "selection": "nearest"}]
SYSTEMS = [each | {"access": access} for each in ANTENNAS for access in ("tdma", "zf")]
SYSTEMS += [{"M": 3, "max_active": 2}]
SYSTEMS += [{"M": 2, "access": name, "guides": 1 + (name != "noma")} for name in ACCESS]

pytestmark = pytest.mark.usefixtures("one_process")


def rate(given, snr_db=90):
    system = pinchfig.System(**{"users": 2, "guides": 2, "search_step": 1} | given)
    return system.rate(snr_db, samples=2).value


@pytest.mark.parametrize("given", SYSTEMS, ids=str)
def test_ten_times_the_amplitude_of_a_link_is_20_db_more_power(given, monkeypatch):
    expected, amplitude = rate(given, 110), links.amplitude
    for module in list(sys.modules.values()):
        if module.__name__.startswith("pinchfig") and vars(module).get("amplitude") is amplitude:
            monkeypatch.setattr(module, "amplitude", lambda *place: 10 * amplitude(*place))
    assert rate(given) == pytest.approx(expected, rel=1e-3)
