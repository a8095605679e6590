"""What a workbook holds, and the reading and patching of its file."""
