from rigs.examples import example_text
from tests.wine import needs_port_list


@needs_port_list
def test_a_missing_port_is_named_with_the_machines_own(tmp_path, boiloff):
    rig = tmp_path / "rig.yaml"
    rig.write_text(example_text("bench-dewar").replace("/dev/tty", f"{tmp_path.as_posix()}/"))
    result = boiloff("check", rig, "--probe", "--json")
    assert result.status == 1
    assert all(each["failure"] for each in result.json["probe"]["instruments"])
    assert "instruments.meter" in result.stderr
    assert "This machine's ports" in result.stderr
