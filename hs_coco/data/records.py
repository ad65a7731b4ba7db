"""Our own JSON files beside COCO's data. docs/formats.md describes them."""

import hashlib
import json
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

from hs_coco.data.files import decode, json_bytes
from hs_coco.errors import Failure

FORMAT = 1

PROVENANCE = "provenance.json"
RUN_LOGS = "provenance-runs"
TIMING = "timing.json"
SEAL = "unit.json"

SETTINGS = {
    "solver": str,
    "parameters": dict,
    "suite": str,
    "instances": list,
    "budget": float,
    "restarts": bool,
    "seed": int,
    "revision": int,
    "batch_size": int,
}


class DamagedRecord(Failure):
    pass


def encode(**fields: Any) -> bytes:
    return json_bytes({"format": FORMAT, **fields})


def load(path: Path, **required: type) -> dict[str, Any]:
    """Read a record that must have fields of the `required` types."""
    text = decode(path.read_bytes())
    if "\N{REPLACEMENT CHARACTER}" in text:
        raise DamagedRecord("is not in UTF-8")
    try:
        record = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DamagedRecord(f"is not valid JSON ({error})") from None
    if not isinstance(record, dict) or not isinstance(record.get("format"), int):
        raise DamagedRecord("has no format version")
    if record["format"] > FORMAT:
        raise Failure(
            f"{path} has format {record['format']}, and this hs-coco reads up to {FORMAT}: "
            "upgrade hs-coco"
        )
    for name, kind in required.items():
        if not isinstance(record.get(name), kind):
            raise DamagedRecord(f"has no valid {name!r}")
    return record


def load_provenance(folder: Path) -> dict[str, Any] | None:
    path = folder / PROVENANCE
    if not path.exists():
        return None
    record = load(path, settings=dict, fingerprint=str, units=list, description=dict)
    if fingerprint(record["settings"]) != record["fingerprint"]:
        raise DamagedRecord("has settings that were changed after the run")
    if not all(isinstance(name, str) for name in record["units"]):
        raise DamagedRecord("has no valid 'units'")
    if "suite" in record["settings"]:  # a paper's own experiment has none
        _check_settings(record["settings"])
    return record


def predates_helpers(provenance: dict[str, Any] | None) -> bool:
    """Say whether it is of a release that did not digest the helpers of a user's solver."""
    with suppress(KeyError, TypeError):
        return str((provenance or {})["packages"]["hs-coco"]).startswith(("0.1.", "0.2."))
    return False


def _check_settings(settings: dict[str, Any]) -> None:
    given: dict[str, Any] = {"revision": 1, "batch_size": 1} | settings
    if "problems" in given and given.get("budget") is None:  # each problem states its own
        given["budget"] = 1.0
    for name, kind in SETTINGS.items():
        if not isinstance(given.get(name), kind):
            raise DamagedRecord(f"has no valid {name!r}")
    if not 0 < given["budget"] < math.inf:
        raise DamagedRecord("has no valid 'budget'")
    if not all(isinstance(instance, int) for instance in given["instances"]):
        raise DamagedRecord("has no valid 'instances'")


def load_timing(folder: Path) -> list[dict[str, Any]]:
    """Return the rows of the timing experiment; there are none until it has been run."""
    path = folder / TIMING
    rows = load(path, rows=list)["rows"] if path.exists() else []
    for row in rows:
        for name, kind in ("dimension", int), ("seconds_per_evaluation", float), ("cpu", str):
            if not (isinstance(row, dict) and isinstance(row.get(name), kind)):
                raise DamagedRecord(f"has no valid {name!r}")
    return rows


def fingerprint(settings: dict[str, Any]) -> str:
    return hashlib.sha256(json_bytes(settings)).hexdigest()[:16]
