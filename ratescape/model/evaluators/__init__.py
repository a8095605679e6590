"""Whatever calculates a model: the built-in engine, a spreadsheet program, or the open workbook."""
