"""The largest instance that smcc takes."""

MAX_JOBS = 50_000_000
MAX_MACHINES = 1_000_000
# Jobs x machines of a matrix of times, or jobs x distinct speeds.
MAX_MATRIX = 20_000_000
# The sum of the sizes, which stays exact in a float.
MAX_SLOTS = 10**15

# Two loads can be added without leaving a signed 64-bit integer.
MAX_TOTAL = 2**62 - 1
MAX_REAL_TOTAL = 1e300

# Larger capacities are stored as this one.
MAX_CAPACITY = 10**18

MAX_FILE_BYTES = 2**30
MAX_JSON_DEPTH = 32
MAX_WORKBOOK_BYTES = 2**29  # unpacked
MAX_WORKBOOK_CELLS = 20_000_000  # rows x columns of a sheet, empty cells included
