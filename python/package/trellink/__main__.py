"""The `trellink` command, as the wheel installs it and as `python -m trellink`."""

import signal
import sys

from . import _native
from ._calls import set_environment


def main() -> None:
    """Run the command on this process's arguments, and exit with its status."""
    set_environment()
    # Python's own handler would only note Ctrl-C, for Python code that does not run until the command has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["trellink", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
