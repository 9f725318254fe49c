"""Copies the organisers' data into the user's data folder, after verifying all of it."""

import hashlib
import io
import urllib.request
import zipfile
import zlib
from http.client import HTTPException
from pathlib import Path, PurePosixPath

from apdens.errors import InputError
from apdens.problems.cec2017 import official

ARCHIVE_URL = (
    "https://raw.githubusercontent.com/P-N-Suganthan/CEC2017/"
    "a8426383a5afd171ca0474d02c9eb030518e0344/CEC2017-Constr-C%2B%2BSept%202024.zip"
)
ARCHIVE_SHA256 = "b76a7f4ba0bcf8aedd56dd8c1843cda6d47528e190bc0b3159e83930b252c468"
_LARGEST = 20_000_000  # bytes; the archive has 1.7 million


def install(source: str | None = None) -> Path:
    """Install from a zip, a folder or an address; by default, from the organisers' archive."""
    source = source or ARCHIVE_URL
    wanted = official.all_files()
    found = _read(source, set(wanted))
    for name, expected in wanted.items():
        if name not in found or official.verified(found[name], expected) is None:
            fault = "has a damaged" if name in found else "lacks"
            raise InputError(f"{source} {fault} {name}. Get a fresh copy from {ARCHIVE_URL}")
    folder = official.installed_folder()
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in found.items():
        partial = folder / f"{name}.part"
        partial.write_bytes(content)
        partial.replace(folder / name)
    return folder


def _read(source: str, names: set[str]) -> dict[str, bytes]:
    path = Path(source).expanduser()
    if source.startswith(("http://", "https://")):
        return _unzip(source, io.BytesIO(_download(source)), names)
    if path.is_dir():
        files = [file for depth in ("*", "*/*", "*/*/*") for file in path.glob(f"{depth}.txt")]
        return {file.name: file.read_bytes() for file in reversed(files) if file.name in names}
    if not path.exists():
        raise InputError(f"{source} doesn't exist. Give the organisers' zip or inputData folder")
    return _unzip(source, path, names)


def _download(url: str) -> bytes:
    remedy = "Fetch it another way, then run `apdens data install ZIP`"
    try:
        with urllib.request.urlopen(url, timeout=30) as response:
            content: bytes = response.read(_LARGEST)
    except (OSError, HTTPException) as error:
        raise InputError(f"can't download {url}: {error}. {remedy}") from None
    if url == ARCHIVE_URL and hashlib.sha256(content).hexdigest() != ARCHIVE_SHA256:
        raise InputError(f"the download from {url} has the wrong checksum. {remedy}")
    return content


def _unzip(source: str, file: Path | io.BytesIO, names: set[str]) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(file) as archive:
            members = {PurePosixPath(member.filename).name: member for member in archive.filelist}
            return {
                name: archive.read(member)
                for name, member in members.items()
                if name in names and member.file_size <= _LARGEST
            }
    except (zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{source} isn't a whole zip ({error}). Get {ARCHIVE_URL}") from None
