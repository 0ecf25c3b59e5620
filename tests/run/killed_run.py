"""Kills a journalled `minimize` again and again, and reports what each life acknowledged.

Usage: killed_run.py FOLDER SETTINGS_AS_JSON. Each life is a fork, which saves importing anew.
"""

import json
import os
import random
import shutil
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tsrsr import TSRSROptimizer, minimize

KILLS = 20
SPACE = [(-2, 2), (-2, 2)]


def objective(x):
    time.sleep(random.uniform(0.005, 0.03))
    if x[0] < -1.5:
        raise ArithmeticError("diverged")
    return float((x[0] - 1) ** 2 + abs(x[1]))


def run(settings, **more):
    with ThreadPoolExecutor(3) as threads:
        executor = threads if settings["threads"] else None
        batch_size = settings["batch_size"]
        return minimize(objective, SPACE, batch_size=batch_size, executor=executor, seed=0, **more)


def one_life(journal, settings, chance):
    """Return the points acknowledged before the kill."""
    reading, writing = os.pipe()
    child = os.fork()
    if not child:
        try:
            run(
                settings,
                n_calls=None,
                journal=journal,
                callback=lambda r: os.write(writing, f"{r.latest.x.tolist()}\n".encode()),
            )
        finally:
            os._exit(1)
    os.close(writing)
    with os.fdopen(reading) as acknowledgements:
        lines = [acknowledgements.readline() for _ in range(chance.choice([0, 1, 1, 2]))]
        time.sleep(chance.uniform(0, 0.03))
        os.kill(child, signal.SIGKILL)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
        return [json.loads(line) for line in lines + acknowledgements.readlines()]


def main():
    folder, settings, chance = Path(sys.argv[1]), json.loads(sys.argv[2]), random.Random(0)
    journal, lives = folder / "run.jsonl", []
    TSRSROptimizer(SPACE, seed=0, journal=journal).save(folder / "warm.jsonl")
    TSRSROptimizer(SPACE).ask()  # The lazy imports, so that the kills fall in the run itself.
    for life in range(KILLS):
        lives.append(one_life(journal, settings, chance))
        shutil.copy(journal, folder / f"after-{life}.jsonl")
    n_calls = (len(TSRSROptimizer.load(journal).history) // 4 + 3) * 4
    run(settings, n_calls=n_calls, journal=journal)
    run(settings, n_calls=n_calls, journal=folder / "uninterrupted.jsonl")
    print(json.dumps({"lives": lives, "n_calls": n_calls}))


if __name__ == "__main__":
    main()
