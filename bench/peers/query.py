"""Runs one query in DuckDB on two threads, and prints its rows as JSON Lines.

Usage: query.py SQL FILE [OUT.parquet]. The seconds that it takes, without Python's start, are
appended to FILE. With a third argument, the rows go there.
"""

import importlib
import sys
import time


def main() -> None:
    query, times, *out = sys.argv[1:]
    path, kind = (out[0].replace("'", "''"), "parquet") if out else ("/dev/stdout", "json")
    # The benchmark installs it, so a type checker does not find it.
    duckdb = importlib.import_module("duckdb")
    connection = duckdb.connect(config={"threads": 2})
    start = time.perf_counter()
    connection.execute(f"copy ({query}) to '{path}' (format {kind}, use_tmp_file false)")
    seconds = time.perf_counter() - start
    with open(times, "a", encoding="utf-8") as file:
        print(seconds, file=file)


if __name__ == "__main__":
    main()
