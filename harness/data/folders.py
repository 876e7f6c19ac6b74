"""A folder or a glob names a test set."""

import os
import re
from pathlib import Path

from formulations.core.errors import InputError

_WILDCARD = re.compile(r"[*?]|\[.+\]")


def is_set(path: Path) -> bool:
    """A file that exists is never a glob, whatever its name holds."""
    return os.path.isdir(path) or bool(_WILDCARD.search(_split(path)[1]))  # noqa: PTH112


def files_of(path: Path) -> list[Path]:
    """In the order of their names. Hidden files are left out, and so are a folder's own folders."""
    root, pattern = _split(path)
    try:
        found = root.glob(re.sub(r"(^|/)\*\*$", r"\1**/*", pattern)) if pattern else root.iterdir()
        visible = [file for file in found if not any(p.startswith(".") for p in file.relative_to(root).parts)]
    except OSError as error:
        raise InputError(error.strerror) from None
    except ValueError:
        raise InputError("** must be a whole part of the path, as in sets/**/*.mps") from None
    return sorted((file for file in visible if not file.is_dir()), key=lambda file: (str(file).lower(), file))


def _split(path: Path) -> tuple[Path, str]:
    """The longest start of the path that exists, and the rest. Unlike Path's, this test never raises."""
    root = next((each for each in (path, *path.parents) if os.path.exists(each)), Path())  # noqa: PTH110
    return root, "/".join(path.parts[len(root.parts) :])
