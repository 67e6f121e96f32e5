"""Octave's default format: for each value, lines such as ``# rows: 2`` and then its entries."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from fdibench.errors import InputError, shown
from fdibench.formats.limits import Budget
from fdibench.formats.text import decoded
from fdibench.formats.values import (
    MatlabArray,
    Unusable,
    cells_by_column,
    matlab_object,
    matlab_text,
    structs_by_column,
)

START = re.compile(r"\s*([#%] Created by Octave|([#%].*\n\s*+)*?[#%] *name:.*\s*[#%] *type:)")
KEYWORD = re.compile(r"\s*[#%] *(\w+): *(.*)\n")
NEXT_NAME = re.compile(r"(?m)^[ \t]*[#%] *name:|\Z")
NEXT_KEYWORD = re.compile(r"(?m)^[ \t]*[#%] *\w+:|\Z")
COMMENT = re.compile(r"[#%].*")
NUMERIC = re.compile(r"(null_|u?int\d+ |bool |(float )?(complex )?)(matrix|scalar)|bool")


def recognises(data: bytes) -> bool:
    start = data[:4096].replace(b"\0", b"").decode("ascii", "ignore")
    return START.match(start.replace("\r", "\n")) is not None


def variables(data: bytes, budget: Budget) -> Iterator[tuple[str, Any]]:
    # A string's length counts its bytes, whatever they stand for.
    text = decoded(data, budget.path, "surrogateescape")
    if not text.rstrip(" \t").endswith("\n"):
        raise ValueError("its last line is not ended, so a number may have lost digits")
    reader = _Reader(text, budget)
    reader.skip_to(NEXT_NAME)
    while reader.position < len(text):
        try:
            yield reader.variable(1)
        except InputError:
            raise
        except ValueError as error:
            line = text.count("\n", 0, reader.position) + 1
            raise ValueError(f"{error}, before line {line}") from None
        reader.skip_to(NEXT_NAME)


class _Reader:
    def __init__(self, text: str, budget: Budget) -> None:
        self.text, self.budget, self.position = text, budget, 0

    def skip_to(self, pattern: re.Pattern[str]) -> str:
        found = pattern.search(self.text, self.position)
        start, self.position = self.position, found.start() if found else len(self.text)
        return self.text[start : self.position]

    def variable(self, depth: int) -> tuple[str, Any]:
        self.budget.spend(depth=depth // 2)  # Octave wraps each field in a cell.
        self.skip_to(NEXT_NAME)
        name, kind = self._keyword("name"), self._keyword("type").removeprefix("global ")
        if kind in ("string", "sq_string", "null_string", "null_sq_string"):
            return name, self._string()
        if kind in ("cell", "scalar struct", "struct", "class"):
            return name, self._container(kind, depth)
        if NUMERIC.fullmatch(kind):
            return name, self._dense(kind).view(MatlabArray)
        if kind.startswith("sparse") or kind.endswith(("diagonal matrix", "permutation matrix")):
            return name, self._sparse(kind)
        if kind in ("range", "double_range"):
            return name, self._range()
        self._skip_unknown(depth)
        return name, matlab_object(kind)

    def _keyword(self, expected: str) -> str:
        found = KEYWORD.match(self.text, self.position)
        if not found or found[1] != expected:
            raise ValueError(f"no line '# {expected}:'")
        self.position = found.end()
        return found[2].strip()

    def _is_next(self, keyword: str) -> bool:
        found = KEYWORD.match(self.text, self.position)
        return found is not None and found[1] == keyword

    def _count(self, keyword: str) -> int:
        if not (word := self._keyword(keyword)).isdecimal():
            raise ValueError(f"{shown(word)} for {keyword}")
        return int(word)

    def _line(self) -> str:
        end = self.text.find("\n", self.position)
        if end < 0:
            raise ValueError("it ends in the middle of a variable")
        line, self.position = self.text[self.position : end], end + 1
        return line

    def _shape(self) -> tuple[int, ...]:
        if not self._is_next("ndims"):
            return self._count("rows"), self._count("columns")
        self._count("ndims")
        while not (line := self._line()).strip():
            pass
        return tuple(abs(int(word)) for word in line.split()[:64])

    def _numbers(self, count: int, kind: str = "") -> Any:
        words = COMMENT.sub("", self.skip_to(NEXT_KEYWORD)).replace("NA", "NaN")
        if "complex" in kind:
            words = re.sub(r"\(([^,()\s]+),([^,()\s]+)\)", r"\1+\2j", words).replace("+-", "-")
        parse = complex if "complex" in kind else float
        entries = (parse(word[0]) for word in re.finditer(r"\S+", words))
        numbers = np.fromiter(entries, parse)
        if len(numbers) != count:
            raise ValueError(f"{len(numbers)} numbers where {count} are declared")
        return numbers.real if np.iscomplexobj(numbers) and not numbers.imag.any() else numbers

    def _dense(self, kind: str) -> Any:
        if not kind.endswith("matrix"):
            return self._numbers(1, kind).reshape(1, 1)
        by_column = self._is_next("ndims")
        shape = self._shape()
        numbers = self._numbers(math.prod(shape), kind)
        return numbers.reshape(shape, order="F") if by_column else numbers.reshape(shape)

    def _sparse(self, kind: str) -> Any:
        from scipy.sparse import coo_array

        if kind == "permutation matrix":
            size, by_column = self._count("size"), self._keyword("orient") == "c"
            moved = self._numbers(size).astype(int) - 1
            matrix = coo_array((np.ones(size), (moved, np.arange(size))), shape=(size, size))
            return matrix if by_column else matrix.T
        if kind.endswith("diagonal matrix"):
            shape = self._shape()
            entries = self._numbers(min(shape), kind)
            rows = columns = np.arange(len(entries))
        else:
            count, shape = self._count("nnz"), self._shape()
            triples = self._numbers(3 * count, kind).reshape(count, 3)
            entries, (rows, columns) = triples[:, 2], triples[:, :2].real.astype(int).T - 1
        return coo_array((entries, (rows, columns)), shape=shape)

    def _range(self) -> Any:
        start, limit, step = self._numbers(3).tolist()
        steps = (limit - start) / step if step else math.inf
        if not steps * 8 < self.budget.bytes:
            return Unusable("a range that is too long", "save a shorter one")
        # The limit counts if it is met within its own rounding, which may be large beside the step.
        slack = 3 * np.finfo(float).eps * max(abs(start), abs(limit)) / abs(step)
        count = max(math.floor(steps + min(slack, 0.5)) + 1, 0) if steps >= 0 else 0
        self.budget.spend(size=8 * count)
        values = start + step * np.arange(count)
        return values.clip(min(start, limit), max(start, limit))[None].view(MatlabArray)

    def _string(self) -> Any:
        if self._is_next("ndims"):
            self._characters(math.prod(self._shape()))
            return Unusable("characters in more than two dimensions", "save plain text")
        count = self._count("elements")
        self.budget.spend(parts=max(count - 1, 0))
        return matlab_text([self._characters(self._count("length")) for _ in range(count)])

    def _characters(self, length: int) -> str:
        """Read a string, which may hold line breaks, and even lines that look like keywords."""
        lines, size = [], -1
        while size < length:
            if size >= 0 and self._is_next("length"):  # An editor has trimmed a row's padding.
                break
            lines.append(self._line().encode(errors="surrogateescape"))
            size += len(lines[-1]) + 1
        return b"\n".join(lines).decode(errors="replace")

    def _members(self, count: int, depth: int) -> list[tuple[str, Any]]:
        self.budget.spend(parts=count)
        return [self.variable(depth + 1) for _ in range(count)]

    def _container(self, kind: str, depth: int) -> Any:
        if kind == "cell":
            shape = self._shape()
            items = [item for _, item in self._members(math.prod(shape), depth)]
            return cells_by_column(items, shape)
        class_name = self._keyword("classname") if kind == "class" else ""
        if self._is_next("ndims"):
            self._shape()
        fields = dict(self._members(self._count("length"), depth))
        if kind == "scalar struct":
            return fields
        tables = [dict(zip(fields, row, strict=True)) for row in zip(*fields.values(), strict=True)]
        value = structs_by_column(tables, (len(tables),))
        return matlab_object(class_name, value) if class_name else value

    def _skip_unknown(self, depth: int) -> None:
        """Pass over a value such as a function, and the variables that it has captured."""
        if captured := re.search(r"(?m)^[#%] *length: *(\d+)", self.skip_to(NEXT_NAME)):
            self._members(int(captured[1]), depth)
