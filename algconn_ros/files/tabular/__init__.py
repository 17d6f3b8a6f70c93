"""Text or a workbook, as rows and columns."""
