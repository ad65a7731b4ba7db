"""The same as `hs-coco archive`."""

import sys

from hs_coco.cli import main

if __name__ == "__main__":
    sys.exit(main(["archive", *sys.argv[1:]]))
