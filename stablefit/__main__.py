"""`python -m stablefit`, which behaves as the `stablefit` command does."""

import os
import sys

if __name__ == "__main__":
    # Python has put the working folder first on its path, where a user's signal.py would replace the standard one.
    # It must stay only if it is where stablefit itself is found. Even pathlib is not imported until it has gone.
    if not sys.flags.safe_path and os.path.join(sys.path[0], "stablefit", "__main__.py") != __file__:  # noqa: PTH118
        del sys.path[0]

    from stablefit.cli.main import main

    main()
