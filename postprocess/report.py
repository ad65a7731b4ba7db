"""The same as `hs-coco report`."""

import sys

from hs_coco.cli import main

if __name__ == "__main__":
    sys.exit(main(["report", *sys.argv[1:]]))
