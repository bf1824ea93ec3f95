"""Guesses what a mistyped fault spec was meant to be. The guess is only ever shown, never run."""

import re
from difflib import get_close_matches

from mac.faults.kinds import KINDS

# Synonyms that people and other fault injectors use for our kinds and keys.
_KINDS = {
    "loss": "drop",
    "latency": "delay",
    "rate": "bandwidth",
    "kill": "crash",
    "dup": "duplicate",
}
_KEYS = {"user": "node", "prob": "p", "probability": "p", "direction": "dir", "to": "until_ms"}
_TIMES = {"at_ms": "from_ms", "from_ms": "at_ms"}  # for the kinds that have only the other
_MS = {"us": 1e-3, "ms": 1, "s": 1e3, "sec": 1e3, "min": 6e4}
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}
_QUANTITY = re.compile(r"([0-9]*\.?[0-9]+(?:e[-+]?[0-9]{1,3})?)\s*(\D*)", re.IGNORECASE)


def guess_spec(spec: str) -> str:
    """Return the spec that was probably meant. The caller must check that it is valid."""
    match = re.match(r"\s*([A-Za-z_-]*)[\s:=(,]*(.*?)[\s)]*$", spec, re.DOTALL)
    assert match is not None
    name = _nearest(match[1].lower(), list(KINDS), _KINDS)
    if name not in KINDS:
        return name
    keys = [*KINDS[name].required, *KINDS[name].optional]
    text = re.sub(r"(?<=\b0),(?=\d)|(?<=\d),(?=\d\d?\b)", ".", re.sub(r"\s*[=:]\s*", "=", match[2]))
    if re.search(r"[1-9],\d{3}\b", text):  # 1,000 is ambiguous: it may mean 1000 or 1.000.
        return ""
    settings: dict[str, str] = {}
    for setting in filter(str.strip, re.split(r"[,;]|\s+(?=\w+=)", text)):
        written, _, value = setting.strip().rpartition("=")
        key = _key(written.lower().replace("-", "_"), value, keys, settings)
        if key == "until_ms" and "ms" in keys and "until_ms" not in keys:
            key, value = "ms", f"{float(_ms(value)) - float(settings.get('at_ms', 0)):g}"
        settings[key] = _value(key, value, written)
    if settings.get("dir") == "both":
        del settings["dir"]
    return f"{name}:{','.join(map('='.join, settings.items()))}".lower()


def _key(written: str, value: str, keys: list[str], taken: dict[str, str]) -> str:
    """Guess which of the valid `keys` was meant in a fault's mistyped setting `written=value`.

    If no key was written, return the first one that is not among the settings `taken` so far.
    """
    if value.lower() in ("up", "down"):
        return "dir"
    if not written or written in _MS:
        return next((key for key in keys if key not in taken), "")
    written = f"{written}_ms" if written in ("at", "from", "until") else written
    if written == "until_ms":
        return written
    return _nearest(written, keys, _KEYS | _TIMES)


def _value(key: str, value: str, written_key: str) -> str:
    """Return a value in the unit that its key takes, such as 0.05 for `5%`.

    `written_key` is the key as it was typed, which may itself be a unit, as in `s=2`.
    """
    if key == "dir":
        return value.lower().removesuffix("stream").removesuffix("link")
    if key in ("ms", "jitter") or key.endswith("_ms"):
        key_is_unit = written_key in _MS and value[-1:].isdigit()  # as in `s=2`
        return _ms(value + written_key if key_is_unit else value)
    if not (match := _QUANTITY.fullmatch(value)):
        return value
    number, unit = float(match[1]), match[2].strip()
    if key == "p" and unit == "%":
        return f"{number / 100:.12g}"
    if key == "rate" and (rate := re.fullmatch(r"(?i)([kmg]?)(b|bits?|bytes?)?(ps|/s)?", unit)):
        in_bytes = rate[2] == "B" or "y" in (rate[2] or "")
        return f"{number * _PREFIXES[rate[1].lower()] * (8 if in_bytes else 1):.12g}"
    return value


def _ms(value: str) -> str:
    """Convert a time such as `2s` to milliseconds, or to "nan" if it cannot be read."""
    match = _QUANTITY.fullmatch(value)
    scale = _MS.get(match[2].strip().lower() or "ms") if match else None
    return f"{float(match[1]) * scale:.12g}" if match and scale else "nan"


def _nearest(word: str, choices: list[str], synonyms: dict[str, str]) -> str:
    """Return the word's synonym or the closest of the choices, or else the word itself."""
    if word in choices:
        return word
    return synonyms.get(word) or next(iter(get_close_matches(word, choices, 1)), word)
