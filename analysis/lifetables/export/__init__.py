"""The recommended tables of all countries as CSV, workbook and XTbML."""
