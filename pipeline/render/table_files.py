"""A paper's tables as files."""

from collections.abc import Sequence

from pipeline.render.blocks import Table
from pipeline.render.files import OutputFolder
from pipeline.render.latex import as_latex
from pipeline.render.spreadsheets import as_csv, as_workbook

_WORKBOOK = "tables.xlsx"


def files_of(table: Table, prefix: str = "") -> tuple[str, str, str]:
    """Its CSV, its LaTeX, and the workbook that has it as a sheet."""
    stem = f"{prefix}table-{table.title}"
    return f"{stem}.csv", f"{stem}.tex", prefix + _WORKBOOK


def write_tables(tables: Sequence[Table], out: OutputFolder, prefix: str = "") -> list[str]:
    """Write each as CSV and LaTeX, and all as one workbook. Returns the files' names."""
    files: dict[str, str | bytes] = {prefix + _WORKBOOK: as_workbook(tables)} if tables else {}
    for table in tables:
        csv, latex, _ = files_of(table, prefix)
        files |= {csv: as_csv(table), latex: as_latex(table)}
    for name, content in files.items():
        out.write(name, content)
    return list(files)
