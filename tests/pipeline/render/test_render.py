import pytest

from fits.readable import with_uncertainty
from pipeline.cli import terminal
from pipeline.render import console as layout
from pipeline.render.blocks import Table
from pipeline.render.files import OutputFolder
from pipeline.render.text import file_stem, printable, spreadsheet_cell


@pytest.mark.parametrize(
    ("value", "u", "text"),
    [
        (17.6063, 0.0996, "17.61 ± 0.10"),
        (15981.0, 482.0, "15980 ± 480"),
        (-0.0001, 0.5, "0.00 ± 0.50"),
        (2.5, float("nan"), "2.500"),
        (float("nan"), 1.0, "–"),
    ],
)
def test_values_are_rounded_to_their_uncertainty(value, u, text):
    assert with_uncertainty(value, u) == text


@pytest.mark.parametrize(
    ("name", "stem"),
    [("../../etc/x", "etc-x"), ("CON", "_CON"), ("a:b*c?", "a-b-c"), ("..", "unnamed")],
)
def test_file_names(name, stem):
    assert file_stem(name) == stem


def test_text_is_inert():
    assert printable("a\x1b[2J\nα") == "a\\x1b[2J\\nα"
    assert spreadsheet_cell("=1; +2") == "'=1;' +2"


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    out = OutputFolder(tmp_path)
    out.write("points.csv", "old")

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        out.write("points.csv", "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("points.csv", "old")]


def test_a_narrow_terminal_breaks_no_number(monkeypatch, capsys):
    monkeypatch.setattr(layout, "_PIPE_WIDTH", 40)
    numbers = [f"0.00{n}75 ± 0.00012" for n in range(6)]
    terminal.show([Table(["name", *["radiation [mW/m/K]"] * 6], [["kropschot-136", *numbers]])])
    printed = capsys.readouterr().out
    assert all(text in printed for text in (*numbers, "kropschot-136", "radiation"))
    assert max(map(len, printed.splitlines())) <= 40


def test_only_numbers_are_aligned_as_numbers():
    numbers = ["-0.69 % ± 0.04 %", "(1.9 ± 9.6)e-05", "7.2e-06", "< 0.18", "1 h 30 min", "–"]
    texts = ["2024/a.csv", "20240304.csv", "2024-03-04", "5 modelled, 1 steady", "1e" * 32]
    table = Table([*numbers, *texts], [[*numbers, *texts]])
    assert [cell for n, cell in enumerate(table.columns) if table.is_numeric(n)] == numbers
