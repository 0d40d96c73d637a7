"""`python -m railmend` is the command `railmend`."""

import sys

from railmend.cli import main

if __name__ == "__main__":
    sys.exit(main())
