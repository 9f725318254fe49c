"""Finds and reads users' config files, however their editor saved them."""

import codecs
from pathlib import Path

import conf
from apdens import InputError

SHIPPED = Path(conf.__file__).parent
YAML = (".yaml", ".yml")
_LARGEST = 5_000_000  # bytes


def read_user_text(path: Path) -> str:
    try:
        if path.stat().st_size > _LARGEST:
            raise InputError(f"{path} has over {_LARGEST:,} bytes. Give a smaller file")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"can't read {path}: {error.strerror}. Check the path") from None
    encoding = "utf-8-sig"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return content.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this isn't UTF-8. Save the file as UTF-8") from None


def group_files(group: str, config_dir: Path | None = None) -> dict[str, Path]:
    """A config group's files by name: ours, then those in ./conf, then those in --config-dir."""
    roots = [SHIPPED, Path("conf"), *([config_dir] if config_dir else [])]
    paths = [path for root in roots for path in sorted((root / group).glob("[!.]*"))]
    return {path.stem: path for path in paths if path.suffix in YAML}


def locate(name: str, suffixes: tuple[str, ...], folders: list[Path]) -> Path | None:
    """The file that a name stands for, with or without its suffix."""
    given = Path(name).expanduser()
    names = (
        [given] if given.suffix in suffixes else [Path(f"{given}{suffix}") for suffix in suffixes]
    )
    found = next((folder / n for folder in folders for n in names if (folder / n).is_file()), None)
    if found is None and given.suffix in suffixes:
        raise InputError(f"the file {name} doesn't exist. Check the path")
    return found
