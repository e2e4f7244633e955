"""`python3 etl.py EVENTS` prints a record of each failed request."""

import json
import sys


def main(path: str) -> None:
    with open(path, encoding="utf-8") as events:
        for line in events:
            event = json.loads(line)
            if event["status"] >= 400:
                failure = {
                    "id": event["id"],
                    "user": event["user"].upper(),
                    "path": event["path"],
                    "kb": event["bytes"] // 1024,
                }
                sys.stdout.write(json.dumps(failure) + "\n")


if __name__ == "__main__":
    main(sys.argv[1])
