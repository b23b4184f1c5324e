"""How much the reader takes. docs/files.md states the same figures."""

from metromodel_solvers.errors import InputError

MEGABYTE = 2**20
FILE_BYTES = 512 * MEGABYTE
LINE_BYTES = MEGABYTE
LINES = 20_000_000
COLUMNS = 16_384
CELLS = 100_000_000
PREAMBLE_LINES = 5000
LINES_IN_A_CELL = 100
# A body that must be split row by row costs some 500 bytes a line.
IRREGULAR_LINES = 2_000_000
IRREGULAR_CELLS = 20_000_000

UNPACKED_BYTES = 256 * MEGABYTE
WORKBOOK_PARTS = 10_000
SHEET_CELLS = 10_000_000
WORKBOOK_MEMORY = 2048 * MEGABYTE
WORKBOOK_SECONDS = 120


def check_count(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"it has {count:,} {things}; the limit is {limit:,}")
