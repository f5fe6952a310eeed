"""`stopwatch.py COST PROGRAM...` runs a program, and writes its time and memory to the file COST.

A process inherits the peak memory of the one that starts it, so this one must stay small.
"""

import json
import subprocess
import sys
import time
from pathlib import Path


def main(cost_file: str, *program: str) -> int:
    start = time.perf_counter()
    code = subprocess.call(program)
    cost = {"seconds": time.perf_counter() - start}
    if sys.platform != "win32":
        import resource

        unit = 1 if sys.platform == "darwin" else 1024
        cost["peak_memory_mb"] = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit / 1e6
    Path(cost_file).write_text(json.dumps(cost), encoding="utf-8")
    if code:
        print(f"{Path(program[0]).name} ended with exit code {code}.")
    return int(code != 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
