"""``python -m pr_adapters.cli``."""

import sys

from pr_adapters.cli import main

if __name__ == "__main__":
    sys.exit(main())
