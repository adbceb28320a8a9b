"""Lets ``python -m infra_mdp`` stand in for the command."""

import sys

from infra_mdp.cli import main

if __name__ == "__main__":
    sys.exit(main())
