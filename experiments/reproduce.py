"""The same as `hs-coco reproduce`."""

import sys

from hs_coco.cli import main

if __name__ == "__main__":
    sys.exit(main(["reproduce", *sys.argv[1:]]))
