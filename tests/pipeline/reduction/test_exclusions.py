"""Stretches and points that a person leaves out."""

import numpy as np
import pytest

from pipeline import Omission, reduce_log
from pipeline.reduction.wording import OfRunFit
from rigs import InputError
from tests.messages import says
from tests.pipeline.bench_rig import K_EFF, flat_log, save
from tests.pipeline.drifting import drifting_run


@pytest.mark.parametrize("gap", [{"role": "vacuum", "unit": "Pa"}, None], ids=["gauge", "none"])
def test_a_stretch_is_left_out_and_the_step_remains(tmp_path, boiloff, gap):
    table = flat_log(hours=12)
    table.loc[6:9, "flow"] *= 1.2
    log, rig = save(tmp_path, table, {"gap": gap})
    out = tmp_path / "out"
    result = boiloff(
        "reduce", log, "--rig", rig, "--exclude", "6h..9h", "--json", "--out", out
    ).json
    (point,), (excluded,) = result["points"], result["excluded"]
    assert (point["status"], point["k_eff"]) == ("steady", pytest.approx(K_EFF, rel=1e-3))
    assert (excluded["start"][:16], excluded["end"][:16]) == (
        "2026-02-03T15:00",
        "2026-02-03T18:00",
    )
    assert excluded["why"] in (out / "report.html").read_text(encoding="utf-8")


def test_a_manual_window_leaves_it_out_too(tmp_path):
    table = flat_log(hours=8)
    table.loc[3:4, "flow"] *= 1.005
    points = reduce_log(*save(tmp_path, table), windows=["2h..5h"], exclude="3h..4h").points
    assert points.k_eff[0] == pytest.approx(K_EFF, rel=4e-4)


@pytest.mark.slow
def test_it_cures_a_misfit_and_a_dropped_point_moves_no_other(tmp_path):
    run = drifting_run(1002, hours=(12, 3, 3, 2))
    run.table.loc[13 * 60 : 14 * 60, ["Boiloff"]] *= 0.9
    run.table.loc[420:600, ["Boiloff"]] *= 1.05
    files = run.save(tmp_path)
    assert says(reduce_log(*files), OfRunFit.MISFIT)
    exclude = ["13h..14.1h", "7h..10.1h"]
    cured = reduce_log(*files, exclude=exclude)
    assert cured.fit
    assert np.abs(run.errors(cured.points)).max() < 0.01
    dropped = reduce_log(*files, exclude=exclude, drop=[Omission("16h", "gauge icing")])
    assert list(dropped.points.k_eff) == list(cured.points.k_eff.drop(2))
    assert [(each["kind"], each["why"]) for each in dropped.excluded][-1] == (
        "point",
        "gauge icing",
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exclude": ["9h..10h"]}, "`exclude` 9h..10h: it holds fewer than three rows"),
        ({"drop": ["9h"]}, "`drop` 9h: no step holds that time. The steps are: 0.0 to 4.0 h"),
    ],
)
def test_times_outside_the_log(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        reduce_log(*save(tmp_path, flat_log()), **options)
