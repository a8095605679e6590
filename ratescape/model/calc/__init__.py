"""The built-in engine: a workbook's formulas, calculated on many scenarios at once with no spreadsheet
program. It calculates what it fully knows, and declines the rest by cell and reason."""
