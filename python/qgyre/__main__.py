"""The `qgyre` command."""

import os
import signal
import sys

from . import _qgyre


def main() -> int:
    """Run the command line, and return its exit status."""
    # HDF5 refuses a file that it cannot lock, as on many a cluster's file system.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    # The command catches Ctrl-C itself where it has something to save.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _qgyre.main(["qgyre", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
