"""The largest inputs that are accepted. docs/reference/commands.md lists them."""

from systems.errors import InputError

FILE_BYTES = 256_000_000  # for a workbook, unpacked
TABLE_CELLS = 10_000_000
UNITS = 10_000
OUTPUTS_IN_SCHEDULE = 200_000
OBJECTIVES = 31  # the most whose hypervolume moocore takes
BUSES = 100_000
POPULATION = 100_000
POPULATION_COMPARED_IN_PAIRS = 5_000
NUMBERS_IN_POPULATIONS = 50_000_000  # islands x population x variables
ISLANDS = 1_024
ACTORS_ON_LOCAL_RAY = 64  # each is a process
PARALLEL = 100_000
RUNS = 1_000
ARCHIVE = 1_000_000


def check_limit(source: object, count: int, most: int, what: str) -> None:
    if count > most:
        raise InputError(f"{source}: {count:,} {what}, but the limit is {most:,}.")
