"""The same as `hs-coco run`."""

import sys

from hs_coco.cli import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
