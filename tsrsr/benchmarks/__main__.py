"""``python -m tsrsr.benchmarks list | run | report | work | work-report | scoreboard | speed``."""

import sys

from tsrsr.benchmarks.cli import main

if __name__ == "__main__":
    sys.exit(main())
