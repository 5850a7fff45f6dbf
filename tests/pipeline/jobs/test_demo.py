import pytest

_ALLOWED = {"kaist-k20": 0.05, "kaist-perlite": 0.05, "kaist-eps": 0.17}  # 1 % of k_eff, for EPS


def test_the_demo_recovers_alpha_and_its_files_feed_each_command(tmp_path, boiloff):
    result = boiloff("demo", "--out", tmp_path, "--json")
    assert result.status == 0
    for specimen in result.json["specimens"]:
        assert specimen["provenance"] == "simulated"
        # The meter is really off, and in the EPS beads 0.3 % of k_eff is 5 % of α.
        error = abs(specimen["alpha"] - specimen["true_alpha"])
        assert error < min(
            2 * specimen["u_alpha"], _ALLOWED[specimen["name"]] * specimen["true_alpha"]
        )
    assert "simulated data" in (tmp_path / "report.html").read_text(encoding="utf-8")

    folder = tmp_path / "demo-kaist-perlite"
    (folder / "points.csv").unlink()
    assert boiloff("reduce", folder / "run.csv", "--out", folder).status == 0
    fit = boiloff("fit", folder / "specimen.yaml", "--json").json
    assert fit["parameters"]["alpha"]["value"] == pytest.approx(0.015, rel=0.01)
    refit = boiloff("refit", tmp_path / "*" / "specimen.yaml", "--json").json
    for name, coefficient in refit["coefficients"].items():
        assert coefficient == pytest.approx(result.json["coefficients"][name], rel=1e-9)
