"""The command: `faircoplan`, or `python -m faircoplan`."""

import sys

from faircoplan._packages import claim


def main() -> int:
    claim("simcore")
    from simcore import cli

    return cli.main()


if __name__ == "__main__":
    sys.exit(main())
