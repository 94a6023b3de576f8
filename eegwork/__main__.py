"""Run the command line as ``python -m eegwork``."""

import sys

from eegwork.cli import main

if __name__ == "__main__":
    sys.exit(main())
