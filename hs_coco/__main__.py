"""`python -m hs_coco` is `hs-coco`."""

from hs_coco.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
