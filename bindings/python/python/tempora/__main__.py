"""The `tempora` program."""

import signal
import sys

from ._native import run_program


def main() -> int:
    """Runs the program on this process's arguments, and gives its exit status."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run_program(["tempora", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
