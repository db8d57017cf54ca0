"""Symbols spelt out for a stream that lacks them, as redirected output on Windows does."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "cagesim"
# A question mark in place of a minus sign would change a result.
_SPELT = dict.fromkeys("−–—⁻─", "-") | dict.fromkeys("‘’′", "'") | dict.fromkeys("“”″", '"')
_SPELT |= {"±": "+/-", "×": "x", "·": "*", "≤": "<=", "≥": ">=", "≈": "~", "∞": "inf", "→": "->"}
_SPELT |= {"°": "deg", "˚": "deg", "µ": "u", "μ": "u", "√": "sqrt", "λ": "lambda", "⁄": "/"}
_SPELT |= {"\u0338": "!"}  # the stroke through a sign such as ≠


def spell_out_streams() -> None:
    """For a command, whose standard output and error are its own."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def printable(text: str) -> str:
    """As standard output can take it, for a script that prints a result."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _HANDLER).decode(encoding)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text, spelt = error.object, ""
    for k in range(error.start, error.end):
        if _is_raised(text[k]) and not (k and _is_raised(text[k - 1])):
            spelt += "^"  # or 10⁵ would read as 105
        spelt += _in_ascii(text[k])
    return spelt, error.end


def _is_raised(character: str) -> bool:
    return unicodedata.decomposition(character).startswith("<super>")


def _in_ascii(character: str) -> str:
    if character.isascii() or character in _SPELT:
        return _SPELT.get(character, character)
    if (name := unicodedata.name(character, "")).startswith("GREEK"):
        letter = name.partition(" WITH")[0].split()[-1]
        return letter.title() if character.isupper() else letter.lower()
    parts = unicodedata.normalize("NFKD", character)
    kept = [_SPELT.get(part, part) for part in parts if part.isascii() or part in _SPELT]
    spelt = "".join(sorted(kept, key=lambda part: part != "!"))
    if "⁄" in parts:  # or 1⅓ would read as 11/3
        return f" {spelt}"
    return spelt or character.encode("ascii", "backslashreplace").decode()


codecs.register_error(_HANDLER, _spell_out)
