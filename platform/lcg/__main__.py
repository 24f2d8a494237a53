"""`python -m lcg` runs the command from a checkout, where no installer has checked the version of Python."""

import sys

if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        print(
            "error: LCG needs Python 3.11 or later. Ray's images have it under tags that end in -py311", file=sys.stderr
        )
        sys.exit(2)
    from lcg.cli import main

    main()
