import pytest

AS_THE_STUDY = ("--reference", "none", "--degree", "1")


def test_the_demo_recovers_the_truth_and_its_files_feed_each_command(tmp_path, boiloff):
    result = boiloff("demo", "--out", tmp_path, "--json")
    assert result.status == 0
    for specimen in result.json["specimens"]:
        assert specimen["provenance"] == "simulated"
        assert specimen["alpha"] == pytest.approx(specimen["true_alpha"], rel=0.05)
    (heater,) = result.json["calibrations"]
    assert heater["flow_gain"]["value"] == pytest.approx(1.05, rel=0.015)  # its sensors are off too
    assert [each["why"] for each in result.json["excluded"]] == ["door open"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("simulated data", "true α", 'href="./study.yaml"'))
    assert (tmp_path / "calibrations" / "heater" / "calibration.png").stat().st_size > 500

    again = boiloff("study", tmp_path / "study.yaml", "--json").json
    refit = boiloff("refit", tmp_path / "*" / "specimen.yaml", *AS_THE_STUDY, "--json").json
    for name, coefficient in result.json["coefficients"].items():
        assert again["coefficients"][name] == pytest.approx(coefficient, rel=1e-6)
        assert refit["coefficients"][name] == pytest.approx(coefficient, rel=1e-6)

    folder = tmp_path / "demo-kaist-perlite"
    (folder / "points.csv").unlink()
    assert boiloff("reduce", folder / "run.csv", "--out", folder).status == 0
    fit = boiloff("fit", folder / "specimen.yaml", "--json").json
    assert fit["parameters"]["alpha"]["value"] == pytest.approx(0.015, rel=0.01)
