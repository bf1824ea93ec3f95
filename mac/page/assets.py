"""Reads the HTML, CSS and JavaScript files that are shipped in `static/`."""

from importlib.resources import files
from pathlib import PurePath

_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def all_files() -> dict[str, str]:
    """Return the text of every HTML, CSS and JavaScript file, by its name."""
    found = files(__package__).joinpath("static").iterdir()
    return {f.name: f.read_text("utf-8") for f in found if PurePath(f.name).suffix in _MEDIA_TYPES}


def media_type(name: str) -> str:
    """Return the media type with which the file of this name is served."""
    return _MEDIA_TYPES[PurePath(name).suffix]
