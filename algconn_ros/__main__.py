"""`python -m algconn_ros` is the `algconn` command."""

import sys

from algconn_ros.cli import main

if __name__ == "__main__":
    sys.exit(main())
