"""`python -m sirlab` is the `sirlab` command."""

import sys

from sirlab.course.command import main

if __name__ == "__main__":
    sys.exit(main())
