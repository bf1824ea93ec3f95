"""Builds a single HTML page that needs no other file and no network."""

import json
import re
from base64 import b64encode

from mac.page.assets import all_files

_IMPORT = re.compile(r'from "\./([\w-]+\.js)"')
_POLICY = (
    "default-src 'none'; script-src data: 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:"
)


def standalone(name: str, data: object) -> str:
    """Return the page `name`.html with its styles, its modules and `data` embedded.

    The modules find the data, as JSON, in the element #data.
    """
    files = all_files()
    modules: dict[str, str] = {}
    wanted = [f"{name}.js"]
    for module in wanted:
        wanted += [each for each in _IMPORT.findall(files[module]) if each not in wanted]
        # A data: URL has no folder, so the modules find one another through an import map.
        text = _IMPORT.sub(r'from "\1"', files[module])
        modules[module] = f"data:text/javascript;base64,{b64encode(text.encode()).decode()}"
    page = re.sub(
        r'<link rel="stylesheet" href="(.+?)">',
        lambda link: f"<style>{files[link[1]]}</style>",
        files[f"{name}.html"],
    )
    return page.replace(
        f'<script type="module" src="{name}.js"></script>',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f'<script type="importmap">{_script_text({"imports": modules})}</script>\n'
        f'<script type="application/json" id="data">{_script_text(data)}</script>\n'
        f'<script type="module">import "{name}.js";</script>',
    )


def _script_text(value: object) -> str:
    """Return the value as JSON with `<` escaped, so that it cannot end its script element."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
