"""``python -m tsrsr`` is the ``tsrsr`` command."""

from tsrsr.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
