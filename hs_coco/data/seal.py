"""A finished unit carries the digests of its files, and the fingerprint of its settings."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from hs_coco.data import records
from hs_coco.data.files import decode


def digest(content: bytes) -> str:
    """Digest the text, so that a trip through Windows does not count as damage."""
    return hashlib.sha256(decode(content).replace("\\", "/").encode()).hexdigest()


def make(files: Mapping[str, bytes], fingerprint: str) -> bytes:
    digests = {name: digest(content) for name, content in files.items()}
    return records.encode(fingerprint=fingerprint, files=digests)


def fingerprint_of(unit: Path) -> str | None:
    try:
        return str(records.load(unit / records.SEAL, fingerprint=str)["fingerprint"])
    except (OSError, records.DamagedRecord):
        return None


def broken_files(unit: Path) -> dict[Path, str]:
    """Say what is wrong with each file that differs from the seal."""
    seal = unit / records.SEAL
    if not seal.is_file():
        return {seal: "is missing"}
    try:
        digests = records.load(seal, fingerprint=str, files=dict)["files"]
    except records.DamagedRecord as error:
        return {seal: str(error)}
    broken = {}
    for name, expected in digests.items():
        path = unit / name
        if not (path.resolve().is_relative_to(unit.resolve()) and path.is_file()):
            broken[path] = "is missing"
        elif digest(path.read_bytes()) != expected:
            broken[path] = "differs from its checksum"
    return broken
