"""Text files as people save them, and the two text formats."""

import codecs
import json
import math
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fdibench.errors import InputError, shown
from fdibench.formats.limits import FILE_BYTES, TOML_BYTES, read_bytes
from fdibench.literals import MAX_NESTING

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path, limit: int = FILE_BYTES) -> str:
    """Decode a file in UTF-8, UTF-16 or UTF-32, with or without a mark, with any line ending."""
    return decoded(read_bytes(path, limit), path)


def decoded(data: bytes, path: Path, errors: str = "strict") -> str:
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding, errors)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{path}: line {line}: found the byte 0x{data[error.start]:02x}, which is not valid "
            f"{encoding.upper()} text; save the file as UTF-8"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\N{NO-BREAK SPACE}", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_json(path: Path) -> dict[str, Any]:
    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values = dict(pairs)
        if len(values) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{path}: {key}: given twice; keep one")
        return values

    text = read_text(path)
    try:
        values = json.loads(text, object_pairs_hook=table)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}: {_json_fault(error)}") from None
    except RecursionError:
        raise _too_deep(path) from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{path}: found a number with thousands of digits") from None
    if not isinstance(values, dict):
        raise InputError(f'{path}: found {shown(values)}, expected names and values: {{"A": ...}}')
    return _shallow(values, path)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, TOML_BYTES)
    if re.search(rf"(?m)^[ \t\[]*(?:[\w\"'-]+\.){{{MAX_NESTING}}}", text):
        raise _too_deep(path)
    try:
        return _shallow(tomllib.loads(text), path)
    except RecursionError:
        raise _too_deep(path) from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path}: {_toml_fault(str(error), text)}") from None


def json_bytes(values: Mapping[str, Any]) -> bytes:
    lines = (f" {json.dumps(key)}: {_literal(value, ' ')}" for key, value in values.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode(errors="replace")


def toml_bytes(values: Mapping[str, Any]) -> bytes:
    lines = (f"{key} = {_literal(value, '', ' = ')}\n" for key, value in values.items())
    return "".join(lines).encode(errors="replace")


def _literal(value: Any, indent: str, equals: str = ": ") -> str:
    """Write a value so that it is both JSON and TOML, with one row of a matrix a line."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):  # Only here do the two differ.
        pairs = (_literal(k, "") + equals + _literal(v, indent, equals) for k, v in value.items())
        return f"{{{', '.join(pairs)}}}"
    if not isinstance(value, list | tuple):
        is_infinite = isinstance(value, float) and math.isinf(value)
        return json.dumps(str(value) if is_infinite else value, ensure_ascii=False)
    inner = indent + " "
    items = [_literal(item, inner) for item in value]
    if not any(item.startswith("[") for item in items):
        return f"[{', '.join(items)}]"
    return f"[\n{inner}" + f",\n{inner}".join(items) + f"\n{indent}]"


def encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    by_zeros = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return next((e for z, e in by_zeros.items() if z == tuple(not b for b in data[:4])), "utf-8")


def _json_fault(error: json.JSONDecodeError) -> str:
    text, position = error.doc, error.pos
    if not text[position:].strip() or error.msg.startswith("Unterminated"):
        return f"the file ends early, at line {error.lineno}; was it cut short?"
    found = shown(text[position : position + 30].partition("\n")[0])
    is_after_comma = text[:position].rstrip().endswith(",") and text[position] in "]}"
    cause = "remove the comma before it" if is_after_comma else error.msg.lower()
    return f"line {error.lineno}, column {error.colno}: not valid JSON at {found}: {cause}"


def _toml_fault(message: str, text: str) -> str:
    place = re.search(r" \(at line (\d+), column \d+\)", message)
    lines = text.split("\n")
    number = int(place[1]) if place else len(text.rstrip().split("\n"))
    line = shown(lines[number - 1].strip())
    if message.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        key = re.findall(r"(?m)^\s*\[*([\w\"'.-]+)\s*[=\]]", "\n".join(lines[:number]))[-1:]
        return f"line {number}: {''.join(key)}: given twice; keep one"
    if not place:
        return f"the file ends early, at line {number}; was it cut short?"
    return f"line {number}: not valid TOML in {line}: {message[: place.start()].lower()}"


def _shallow(values: dict[str, Any], path: Path) -> dict[str, Any]:
    """Return the values, unless they are nested past the limit."""
    level: list[Any] = [values]
    for _ in range(MAX_NESTING):
        children = (item.values() if isinstance(item, dict) else item for item in level)
        level = [child for items in children for child in items if type(child) in (list, dict)]
    if level:
        raise _too_deep(path)
    return values


def _too_deep(path: Path) -> InputError:
    return InputError(f"{path}: found values nested deeper than the limit of {MAX_NESTING}")
