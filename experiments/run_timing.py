"""The same as `hs-coco timing`."""

import sys

from hs_coco.cli import main

if __name__ == "__main__":
    sys.exit(main(["timing", *sys.argv[1:]]))
