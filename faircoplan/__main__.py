"""The command: `faircoplan`, or `python -m faircoplan`."""

import sys

from faircoplan._packages import claim

claim()

from simcore.cli import main as main  # noqa: E402

if __name__ == "__main__":
    sys.exit(main())
