"""`python -m ura_cli` is the `ura` command."""

import sys

from ura_cli.main import main

if __name__ == "__main__":
    sys.exit(main())
