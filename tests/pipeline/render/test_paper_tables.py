"""A paper's tables, read back by the programs that they are for."""

import shutil
import subprocess

import openpyxl
import pandas as pd
import pytest

from fits.specimen.estimates import used_points
from pipeline.paper.tables import paper_tables
from pipeline.render.files import OutputFolder
from pipeline.render.table_files import write_tables
from pipeline.render.units import DisplayUnits, parse_units
from rigs import InputError

NAMES = [
    "=1+1",
    "007",
    "#N/A",
    r"50% a_b & $c^2 {~} \input{nothing} #1",
    '[1] *x* <a|b> "q" --',
    "Müller Łódź α-µ ð 珍珠岩 😀\x1b\n",
]
LONG = "PERLITE_LOT_7_SIEVED_300UM, of the second delivery, baked at 120 °C for two days in vacuum"
TYPED = pd.DataFrame(
    {
        "specimen": "a",
        "pressure": [133.322, 1.33322e-6, 5.0],
        "u_pressure": [19.998, 1.9998e-7, 1.0],
        "warm": 293.15,
        "k_eff": [0.0176063, 0.00128764, 0.9],
        "u_k_eff": [9.96e-5, 1.234e-5, 0.1],
        "status": ["steady", "modelled", "unsettled"],
    }
)


def write(folder, points, fits=(), units="mtorr"):
    shown = DisplayUnits.of(None, parse_units([units], "units"))
    write_tables(paper_tables(points, fits, shown), OutputFolder(folder))


def test_numbers_are_in_the_users_units_and_rounded_to_their_uncertainty(tmp_path):
    write(tmp_path, TYPED, units="mtorr,degC")
    assert (tmp_path / "table-points.csv").read_text(encoding="utf-8").splitlines() == [
        "specimen,pressure [mtorr],u_pressure [mtorr],warm [degC],k_eff [mW/m/K],"
        "u_k_eff [mW/m/K],status",
        "a,1.00e-05,0.15e-05,20.0,1.288,0.012,modelled",
        "a,1000,150,20.0,17.61,0.10,steady",
    ]
    latex = (tmp_path / "table-points.tex").read_text(encoding="utf-8")
    assert r"$(1.00 \pm 0.15) \times 10^{-5}$ & $20.0$ & $1.288 \pm 0.012$ & modelled" in latex
    row = openpyxl.load_workbook(tmp_path / "tables.xlsx")["points"][3]
    assert [(cell.value, cell.number_format) for cell in row[4:6]] == [
        (17.61, "0.00"),
        (0.1, "0.00"),
    ]


def test_the_workbook_reads_back_with_the_numbers_of_the_csv(tmp_path, fitted):
    fits = [fitted("a", 0.014), fitted("b", 0.03, runs=("2023/b.csv", "2024/b.csv"))]
    write(tmp_path, used_points(fits), fits, "W/m/K")
    sheets = pd.read_excel(tmp_path / "tables.xlsx", sheet_name=None, engine="openpyxl")
    for name in ("points", "specimens", "budget", "parameter-budget"):
        table = pd.read_csv(tmp_path / f"table-{name}.csv")
        pd.testing.assert_frame_equal(sheets[name], table, check_dtype=False)
        assert set(table["provenance"]) == {"simulated"}
    assert list(sheets["points"]["run"].unique()) == [
        "run.csv",
        "2023/b.csv",
        "2024/b.csv",
    ]
    specimens = sheets["specimens"]
    assert list(specimens["alpha"]) == pytest.approx([0.014, 0.03], abs=1e-5)
    assert specimens[["points", "bulk_density [kg/m3]"]].to_numpy().tolist() == [[4, 61], [8, 61]]
    budget = sheets["budget"].query("specimen == 'a'")
    shares = dict(zip(budget["term"], budget["median [%]"], strict=True))
    assert shares == {"boil-off calibration": 0.4, "all own errors": 0.3, "total": 0.5}
    *terms, total = sheets["parameter-budget"].query("specimen == 'a'")["share [%]"]
    assert sum(term**2 for term in terms) ** 0.5 == pytest.approx(total, abs=0.02)


def test_a_limit_is_never_in_the_column_of_values(tmp_path, fitted):
    fits = [fitted("a"), fitted("no contact", alpha=0)]
    write(tmp_path, used_points(fits), fits)
    table = pd.read_csv(tmp_path / "table-specimens.csv")
    assert table[["alpha", "alpha_below"]].isna().to_numpy().tolist() == [
        [False, True],
        [True, False],
    ]


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    write(tmp_path, pd.concat([TYPED[:1].assign(specimen=name) for name in NAMES]))
    cells = openpyxl.load_workbook(tmp_path / "tables.xlsx")["points"]["A"][1:]
    assert {cell.data_type for cell in cells} == {"s"}
    assert [cell.value for cell in cells[:-1]] == NAMES[:-1]
    names = pd.read_csv(tmp_path / "table-points.csv", dtype=str)["specimen"]
    assert (names.iloc[0], names.iloc[-1][:11]) == ("'=1+1", "Müller Łódź")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
@pytest.mark.parametrize(
    "names", [[*NAMES, LONG], ["perlite, lot 7", "K20 microspheres"]], ids=["odd", "usual"]
)
def test_the_latex_compiles_with_no_package_and_fits_its_pages(tmp_path, fitted, names):
    runs = [f"run_{number}.csv" for number in range(5)]
    fits = [
        fitted(name, runs=runs, heat=12.3456, u_heat=0.012, status="modelled") for name in names
    ]
    write(tmp_path, used_points(fits), fits, "torr")
    inputs = "".join(rf"\input{{{file.name}}}" for file in sorted(tmp_path.glob("*.tex")))
    paper = rf"\documentclass{{article}}\begin{{document}}{inputs}\end{{document}}"
    (tmp_path / "paper.tex").write_text(paper, encoding="utf-8")
    command = [
        "pdflatex",
        "-halt-on-error",
        "-no-shell-escape",
        "-interaction=nonstopmode",
        "paper",
    ]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout
    assert "Float too large" not in run.stdout
    assert "Overfull" not in run.stdout, run.stdout


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (["mtor"], "Did you mean 'mtorr'"),
        (["pressure=W/m/K"], "a unit of conductivity, not of pressure"),
        ({"presure": "Pa"}, "Did you mean 'pressure'"),
        (["torr,mbar"], "in torr and in mbar"),
        (["mpa"], "mPa or MPa"),
    ],
)
def test_units_that_cannot_be_meant_are_refused(given, cause):
    with pytest.raises(InputError, match=f"^units: .*{cause}"):
        parse_units(given, "units")
