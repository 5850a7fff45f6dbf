import pytest

from rigs.errors import InputError
from rigs.files.documents import load_document, parse_document

NOTEPAD = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((encoding, "Gefäß à côté") for encoding in NOTEPAD),
        ("cp932", "断熱材の試験"),
        ("gbk", "珠光砂"),
        ("cp949", "펄라이트"),
        ("cp1251", "Перлит"),
    ],
)
def test_any_way_that_notepad_saves(tmp_path, encoding, name):
    path = tmp_path / "rig.yaml"
    path.write_bytes(f"name: {name}\r\nwarm: 20 °C\r\n".encode(encoding))
    assert load_document(path) == {"name": name, "warm": "20 °C"}


def test_a_damaged_byte_does_not_change_the_encoding(tmp_path):
    path = tmp_path / "rig.yaml"
    path.write_bytes("warm: 20 °C\ncold: -196 °C\n# ".encode() + b"\xe9\n")
    assert load_document(path) == {"warm": "20 °C", "cold": "-196 °C"}


def test_scalars_stay_text_and_aliases_merge():
    text = "a: &a {column: 010, unit: NO}\nb: {<<: *a, unit: K}\nc:\n"
    assert parse_document(text, "rig") == {
        "a": {"column": "010", "unit": "NO"},
        "b": {"column": "010", "unit": "K"},
        "c": None,
    }


ALIASES = "a0: &a0 [x, x]\n" + "".join(
    f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 25)
)
REFUSED = {
    "line 2: the key 'a' is repeated": "a: 1\na: 2\n",
    "nested deeper": "a: " + "[" * 100 + "]" * 100,
    "aliases expanded": ALIASES,
    "has no anchor": "a: &a [*a]",
    "tag .* is not allowed": "a: !!python/name:len",
    "spaces, not tabs": "a:\n\tb: 1\n",
    "larger than the limit": "a: 1\n" + "#" * 1_000_000,
    r"a\.b: replace FILL_IN": "a: {b: FILL_IN}",
    "expected one YAML document": "",
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(tmp_path, message):
    path = tmp_path / "rig.yaml"
    path.write_text(REFUSED[message])
    with pytest.raises(InputError, match=message):
        load_document(path)
