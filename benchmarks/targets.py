"""Every speed figure beside its baseline from the same run. Run it on an idle machine."""

import argparse
import importlib
import os

from figures import show

PARTS = ("real_nodes", "simulator", "scale", "rounds", "saying", "limited", "plans", "soak")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=PARTS, help="may be repeated")
    parts = parser.parse_args().only or PARTS
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # Some parts print tables of their own, so all is measured before the last table begins.
    show([figure for part in parts for figure in importlib.import_module(part).measure()])


if __name__ == "__main__":
    main()
