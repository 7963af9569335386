"""The `quadmill` command, which the wheel has within its module."""

import signal
import sys

from . import _native


def main() -> int:
    # The command removes its unfinished files on Ctrl-C, and then ends by that signal.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.main(["quadmill", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
