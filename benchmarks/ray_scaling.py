"""Four islands on Ray, beside the speed-up that two independent processes get from this machine.

Every time is a whole command's, so Ray's start and shutdown count against it.
"""

import sys

from common import ISLANDS, median_seconds, prepare, run_together


def command(backend: str, evaluations: int) -> list[str]:
    mix = ["--algorithms", "nsga2,nsga2-dcd,mnsga2,mode-rdc"]
    return [*ISLANDS, "run", "units40", *mix, "--backend", backend, "--evaluations", str(evaluations)]


if __name__ == "__main__":
    evaluations = int(sys.argv[1]) if len(sys.argv) > 1 else 20_000_000
    prepare()
    run_together(command("inline", 1000))  # compiles
    half = command("inline", evaluations // 2)
    contenders = {
        "one process": lambda: run_together(command("inline", evaluations)),
        "two processes, half each": lambda: run_together(half, half),
        "four islands on Ray": lambda: run_together(command("ray", evaluations)),
    }
    seconds = median_seconds(contenders, rounds=3)
    for name, taken in seconds.items():
        print(f"{name:25} {taken:6.1f} s, speed-up {seconds['one process'] / taken:.2f}")
    print(f"Ray reaches {seconds['two processes, half each'] / seconds['four islands on Ray']:.0%} of two processes")
