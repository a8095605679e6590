"""The sizes past which Ratescape refuses at once, before it takes the memory."""

from ratescape.base import shell
from ratescape.base.errors import RatescapeError

SCENARIOS = 10_000_000
STRATIFIED_SCENARIOS = 100_000
SUBSET = 30_000
YEARS = 150
STEPS = 12 * YEARS
MATURITIES = 600
LONGEST_MATURITY = 200
RATES_IN_MEMORY = 150_000_000
CURVE_FILE_BYTES = 100 * 2**20
SCENARIO_FILE_BYTES = 32 * 2**30  # once unpacked; a full GOES file is about 11 GB
DETERMINISTIC = 200
WORKBOOK_BYTES = 2 * 2**30  # once unpacked
SHEET_ROWS = 1_048_576
MODEL_CELLS = 5_000_000  # that are not blank
RANGE_CELLS = 2_000_000  # that the built-in engine reads in one range, or makes in one array
POLICIES = 2_000_000
GROUPS = 200
CASES = 200
TOTALS = 20_000  # cells that are summed over a block, or held
TOTALS_IN_MEMORY = 40_000_000  # groups, times summed cells, times scenarios
FORMULA_LENGTH = 16_384  # Excel's own limit, in a file
FORMULA_DEPTH = 200
TIE = 1e-10
"""Two rates this near are equal in every count, whatever a machine makes of their last bits."""


def check_memory(scenarios: int, steps: int, maturities: int) -> None:
    """Refuse a set that is too large to hold, select from or summarise."""
    if scenarios * steps * maturities > RATES_IN_MEMORY:
        raise RatescapeError(
            f"{scenarios:,} scenarios of {steps:,} dates and {maturities} maturities are more than the "
            f"{RATES_IN_MEMORY:,} rates that Ratescape holds at once. Use fewer scenarios or a longer step. "
            f"The command {shell.command('run')} can stream a larger set to a .csv or .parquet file."
        )
