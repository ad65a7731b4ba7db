"""Writing files so that a crash loses nothing, and reading text from any system."""

import codecs
import json
import os
import re
import unicodedata
import uuid
from pathlib import Path, PurePath
from typing import Any

UNFINISHED = ".unfinished"


def write_durably(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def write_atomically(path: Path, content: bytes, scratch: Path | None = None) -> None:
    """Readers see the old file or the new one. `scratch` is a folder on the same file system."""
    draft = (scratch or path.parent) / f".{uuid.uuid4().hex}{UNFINISHED}"
    try:
        write_durably(draft, content)
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def json_bytes(value: Any) -> bytes:
    return (json.dumps(value, indent=1, sort_keys=True) + "\n").encode()


def decode(content: bytes) -> str:
    """Undo what editors and other systems do to text: byte-order marks and line ends."""
    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if utf16 else "utf-8-sig", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def is_litter(name: str) -> bool:
    """Recognise what macOS and Windows add to folders and archives."""
    return name.startswith("._") or name in ("__MACOSX", ".DS_Store", "Thumbs.db", "desktop.ini")


def is_data(path: PurePath) -> bool:
    """Recognise COCO's files, our records and notes in plain text. A pickle is none of them."""
    known = path.suffix in (".info", ".json", ".txt", ".md") or re.fullmatch(
        r"\.[a-z]?dat", path.suffix
    )
    return bool(known) and not any(map(is_litter, path.parts))


def find(folder: Path, pattern: str) -> list[Path]:
    """List the files that match below `folder`, hidden ones too, as cocopp does."""
    return sorted(
        path
        for path in folder.rglob(pattern)
        if path.is_file() and not any(map(is_litter, path.relative_to(folder).parts))
    )


def plain_label(name: str, length: int = 40) -> str:
    """Make a name safe for cocopp, which reads it as a regular expression and deletes `data`."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    words = re.sub(r"[^A-Za-z0-9]+", "-", letters)
    return re.sub(r"(?i)(d)a(ta)", r"\1\2", words)[:length].strip("-") or "solver"
