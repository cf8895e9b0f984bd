"""The reports as Word documents, and their tables as a workbook."""
