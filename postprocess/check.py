"""The same as `hs-coco check`."""

import sys

from hs_coco.cli import main

if __name__ == "__main__":
    sys.exit(main(["check", *sys.argv[1:]]))
