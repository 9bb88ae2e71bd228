"""The `wendb` command."""

import signal
import sys

from ._wendb import run_command


def main() -> int:
    # Python would only note a Ctrl-C, and act on it when the command has ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run_command(["wendb", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
