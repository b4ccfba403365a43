"""From a file, a workbook or a DataFrame to cells and named columns."""
