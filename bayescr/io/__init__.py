"""Files to data, and results to and from files.

`text`, `workbook`, `cells`, `dates` and `table` are the one reading layer. The readers of surveys,
histories, statistics and scenarios stand on it.
"""
