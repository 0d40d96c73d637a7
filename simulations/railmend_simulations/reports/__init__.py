"""A replay's report for a terminal, a spreadsheet and a browser."""
