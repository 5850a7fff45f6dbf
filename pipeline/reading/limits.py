"""How large a file may be. Each limit is far above real use."""

MAX_BYTES = 8_000_000_000  # after decompression too; a year at 1 Hz is about 3 GB
MAX_WORKBOOK_BYTES = 2_000_000_000  # unpacked
MAX_EXPANSION = 250  # packed logs expand 5 to 30 times
EXPANSION_FREE_BYTES = 16_000_000  # below this, any expansion is harmless
MAX_LINE_BYTES = 1_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 1_000_000_000
MAX_BLOCK_CELLS = 50_000_000  # short rows under a wide header take far more memory than disk
MAX_SHEET_CELLS = 20_000_000  # of an .xls or .ods workbook, whose empty cells take memory too
_CELLS_TO_A_READING = 500  # where channels share no times, each reading makes a row of its own


def spread_cells(readings: int) -> int:
    """How many cells these rows of a long table may become."""
    return min(MAX_CELLS, max(MAX_BLOCK_CELLS, _CELLS_TO_A_READING * readings))
