"""Sizes past which input is refused at once. docs/data-formats.md lists them for users."""

FILE_BYTES = 300_000_000
WORKBOOK_BYTES = 100_000_000  # unpacked
SCENARIO_BYTES = 1_000_000
SAVED_FIT_BYTES = 2_000_000_000  # unpacked
ROWS = 15_000_000
SHEET_ROWS = 1_100_000  # a little more than a spreadsheet can hold
SURVEY_ROWS = 20_000
AREA_ROWS = 500_000  # also the rows of a table of decoys
COLUMNS = 100_000
CELLS = 30_000_000
COUNT = 1_000_000_000
PLANTS = 20_000  # in one survey
CLASSES = 500
OCCASIONS = 10_000
REPLICATES = 1_000_000
DRAWS = 20_000_000  # chains × draws × classes
BOOTSTRAP_CELLS = 20_000_000  # draws × periods
JOBS = 256
STUDY_CELLS = 30_000_000  # replicates × rows of the table
REPORT_SURVEYS = 60
