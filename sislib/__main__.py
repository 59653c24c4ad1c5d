"""``python -m sislib``, which is the ``sislib`` command."""

import sys

from sislib._cli import main

if __name__ == "__main__":
    sys.exit(main())
