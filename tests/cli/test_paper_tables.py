"""The bundled results keep the numbers of the first release."""

import numpy as np
import pytest
from references import rows


@pytest.mark.parametrize("name", ["fig3", "fig4", "fig5", "fig5_100db", "fig6", "fig6_100db"])
def test_the_papers_tables_hold_its_numbers(root, name):
    """`make reproduce-all` rewrites results/, but not this sample of what that release stored."""
    sample = [row for row in rows("paper_tables.csv") if row["config"] == name]
    assert sample
    for row in sample:
        stored = np.loadtxt(root / "results" / name / row["table"])[int(row["row"])]
        assert stored == pytest.approx([float(row["x"]), float(row["value"])], rel=1e-8)
