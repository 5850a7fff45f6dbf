import pytest

from pipeline.paper.apparatus import rig_blocks
from rigs import InputError, Rig, load_rig
from rigs.files.rig import parse_rig
from rigs.schema import Length

RIG = """\
name: bench
cryogen: nitrogen
geometry:
  shape: enclosed-cylinder
  inner_diameter: 200 mm +- 0.2 mm
  inner_height: 400 mm
  outer_diameter: 300 mm
  outer_height: 500 mm
parasitic_heat: 0.12 W +- 20 %
channels:
  flow: {role: flow, column: 010, unit: sccm, reference: 25 degC, uncertainty: [0.8 %, 2 sccm]}
  wall: {role: warm, column: NO, unit: degC}
  room: {role: barometer, value: 1008 hPa}
steady: {window: 45 min, tolerance: 2 %}
"""


def write(tmp_path, old="", new=""):
    assert old in RIG
    (tmp_path / "rig.yaml").write_text(RIG.replace(old, new) if old else RIG, encoding="utf-8")
    return tmp_path / "rig.yaml"


def test_a_rig_in_si(tmp_path):
    rig = load_rig(write(tmp_path))
    assert (rig.parasitic_heat.value, rig.parasitic_heat.u) == pytest.approx((0.12, 0.024))
    assert (rig.steady.window.value, rig.steady.tolerance.value) == (2700, 0.02)
    assert rig.channels["room"].constant.value == 100_800
    flow = rig.channels["flow"].calibration
    assert (flow.relative, flow.absolute) == pytest.approx((0.008, 2e-6 / 60))
    assert [rig.channels[name].column for name in ("flow", "wall")] == ["010", "NO"]


def test_check_shows_each_shape_factor_and_warns(tmp_path, boiloff):
    result = boiloff("check", write(tmp_path), "--json").json
    shape = result["shape_factor"]
    assert shape["method"] == "teertstra"
    found = [shape[key] for key in ("value", "teertstra", "jin2014", "fem")]
    assert found == pytest.approx([7.920259, 7.920259, 6.57165, 8.22179], rel=1e-4)
    assert any("method: fem" in warning for warning in result["warnings"])
    assert "7.9203" in boiloff("check", write(tmp_path)).stdout


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "parasitic_heat",
            "parasitic_heet",
            "parasitic_heet: unknown key. Did you mean 'parasitic_heat'",
        ),
        ("name: bench", "name: a\nname: b", "line 2: the key 'name' is repeated"),
        ("400 mm", "400", "geometry.inner_height: '400' has no unit"),
        ("400 mm", "400 K", "geometry.inner_height: 'K' is a unit of temperature"),
        ("400 mm", ".nan mm", "geometry.inner_height: '.nan mm' is not a finite"),
        ("400 mm", "-4 mm", "geometry.inner_height: '-4 mm' must be above zero"),
        ("400 mm", "600 mm", "geometry.inner_height: the inner vessel does not fit"),
        ("400 mm", "400 mm\n  offset: 50 mm", "geometry.offset: the inner vessel does not fit"),
        ("  outer_height: 500 mm\n", "", "geometry.outer_height: is required"),
        ("enclosed-cylinder", "sphere", "geometry.inner_height: does not apply to a sphere"),
        ("nitrogen", "nitrogene", "Did you mean 'nitrogen'"),
        (", reference: 25 degC", "", "channels.flow.reference: is required"),
        ("25 degC", "25 K", "channels.flow.reference: 25 K is no flowmeter's"),
        ("unit: sccm", "unit: scmm", "channels.flow.unit: 'scmm' is not a known unit"),
        ("2 sccm]", "2 K]", "channels.flow.uncertainty"),
        ("2 sccm]", "2]", "channels.flow.uncertainty: '2' has no unit"),
        (", unit: degC", "", "channels.wall.unit: this key is required"),
        ("unit: degC", "unit: mV", "channels.wall.thermocouple: is required"),
        ("unit: degC", "unit: mV, thermocouple: T", "channels.wall.cold_junction: is required"),
        ("unit: degC", "unit: mV, thermocouple: T, cold_junction: blok", "'blok' is neither"),
        (
            "unit: degC",
            "unit: mV, thermocouple: T, cold_junction: 0 degC, offset: 1 uV +- 1 uV",
            "channels.wall.offset: ",
        ),
        ("unit: degC", "unit: degC, gain: .inf", "channels.wall.gain"),
        ("unit: degC", "unit: degC, offset: 2", "channels.wall.offset: '2' has no unit"),
        (
            "role: barometer, value: 1008 hPa",
            "role: flow, unit: g/s",
            "range: is required, as 'room' measures the same",
        ),
        ("role: barometer, value: 1008 hPa", "role: level, unit: '%'", "channels.room.capacity"),
        ("1008 hPa", "1008 Pa", "channels.room.value: "),
        ("name: bench", "vent_pressure: 1013 Pa", "vent_pressure: "),
        ("tolerance: 2 %", "tolerance: 200 %", "steady.tolerance: "),
        ("name: bench", "name: !!python/object/apply:os.getcwd []", "is not allowed"),
        ("name: bench", "format_version: 2\nhovercraft: 1", "Upgrade to a newer boiloff"),
    ],
)
def test_each_fault_is_refused_by_its_key(tmp_path, boiloff, old, new, message):
    result = boiloff("check", write(tmp_path, old, new))
    assert (result.status, result.stdout) == (2, "")
    assert message in result.stderr
    assert "rig.yaml" in result.stderr


def test_a_missing_file_is_named(tmp_path, boiloff):
    result = boiloff("check", tmp_path / "absent.yaml")
    assert result.status == 2
    assert "absent.yaml" in result.stderr


def test_a_rig_for_sizing_alone_measures_no_boil_off():
    with pytest.raises(InputError, match=r"^tank\.yaml: channels: needs a channel with the role"):
        parse_rig({"cryogen": "argon"}, "tank.yaml").check_measures_boil_off()


def test_the_summary_lists_a_quantity_that_it_was_never_told_of():
    class RigWithNeck(Rig):
        neck_length: Length | None = None

    typed = {"format_version": "1", "cryogen": "argon", "neck_length": "20 cm +- 1 %"}
    rig = RigWithNeck.model_validate(typed)
    rig._document = typed
    facts = rig_blocks(rig, None)[0].items
    assert list(facts) == ["name", "cryogen", "neck length", "steady"]
    assert facts["neck length"] == "20 cm ± 1 %"
