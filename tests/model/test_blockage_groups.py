"""Antennas that radiate together, within half a metre, are blocked together."""

import json
from pathlib import Path

import numpy as np
import pytest

import pinchfig

pytestmark = pytest.mark.usefixtures("one_process")

LINES = (Path(__file__).parents[1] / "data/blockage_reference.jsonl").read_text().splitlines()
ROOM = {"blockage_per_m": 0.1, "P_t_dbm": 40, "rate_thr": 1}


@pytest.mark.parametrize("row", list(map(json.loads, LINES)))
def test_reference_values(row):
    found = getattr(pinchfig.System(**row["parameters"]), row["metric"])(samples=60_000)
    assert found.value == pytest.approx(row["value"], abs=4 * row["standard_error"])


@pytest.mark.parametrize(("placement", "samples"), [("aligned", 20_000), ("searched", 300)])
def test_a_short_row_of_antennas_is_blocked_like_one(placement, samples):
    one = pinchfig.System(**ROOM, M="overhead").outage().value
    assert one == pytest.approx(0.33, abs=0.01)
    given = {"placement": placement, "search_sweeps": 0}
    eight = pinchfig.System(**ROOM, M=8, **given).outage(samples=samples)
    assert eight.ci_low < one < eight.ci_high


@pytest.mark.parametrize(
    ("positions", "nearest_of_each_group"),
    [
        ([4.8, 5.0, 5.3], [5.0]),
        ([5.4, 4.6, 5.0, 5.8], [5.0, 5.4]),
        ([4.0, np.nan, 5.0, 7.0], [4.0, 5.0, 7.0]),
    ],
)
@pytest.mark.parametrize("links_at_once", [2**21, 2])
def test_a_design_is_out_if_each_group_is_blocked(
    positions, nearest_of_each_group, links_at_once, monkeypatch
):
    def design(drop):
        return {"positions": np.tile(positions, (len(drop), 1, 1))}

    monkeypatch.setattr("pinchfig.model.links.MAX_LINKS", links_at_once)
    given = ROOM | {"P_t_dbm": 90, "areas": [{"x": 5, "y": 4}], "scheme": design}
    found = pinchfig.System(**given).outage(samples=20_000).value
    lengths = np.hypot(np.array(nearest_of_each_group) - 5, 5)
    assert found == pytest.approx(np.prod(1 - np.exp(-0.1 * lengths)), abs=0.012)


def test_fixed_antennas_to_select_from_stay_independent():
    given = ROOM | {"areas": [{"x": 0.1, "y": 4}], "D_x": 0.2, "M": 3}
    found = pinchfig.System(**given).outage(samples=20_000).value
    assert found == pytest.approx((1 - np.exp(-0.5)) ** 3, abs=0.007)
