"""QUBO files. Collections differ on the first index, on the sense, and on how often an off-diagonal counts."""

import io
import json
import re
from typing import Any

import numpy as np

from qaoa_qubo.algebra.quadratic import Entries
from qaoa_qubo.algebra.qubo import Qubo
from qaoa_qubo.formats.numeric import square_table
from qaoa_qubo.formats.text import Line, Source
from qaoa_qubo.problems.raw_qubo import RawQubo
from qaoa_qubo.support.arrays import finite_array
from qaoa_qubo.support.limits import MAX_COUPLINGS, MAX_RUNS, MAX_VARIABLES, whole_number


def _problem(source: Source, qubo: Qubo, convention: str, *, maximize: bool = False, names: Any = None) -> RawQubo:
    maximize = maximize if source.maximize is None else source.maximize
    problem = RawQubo(qubo, "max" if maximize else "min", names)
    problem.reading = f"{convention}, {'maximised' if maximize else 'minimised'}"
    return problem


def _offset(source: Source) -> float:
    """The constant, which these formats can only keep in a comment."""
    match = re.search(r"^\s*[#c]\s*(?:Objective)?Offset\s+(\S+)\s*$", source.text, re.MULTILINE | re.IGNORECASE)
    return source.number(match[1], source.text.count("\n", 0, match.start(1)) + 1, "the offset") if match else 0.0


def _triplets(source: Source, lines: list[Line], size: int, *, first: int, symmetric: bool) -> Qubo:
    """`symmetric` files give one triangle of a symmetric matrix, so their off-diagonals count twice."""
    seen: dict[tuple[int, int], tuple[float, int]] = {}
    for line in lines:
        source.expect(line, "I J VALUE", 3)
        i, j = (source.integer(f, line.number, "index", first, size - 1 + first) - first for f in line.fields[:2])
        value = source.number(line.fields[2], line.number, "the value") * (2 if symmetric and i != j else 1)
        earlier, earlier_line = seen.setdefault((min(i, j), max(i, j)) if symmetric else (i, j), (value, line.number))
        if earlier != value:
            raise source.error(line.number, f"this entry has another value on line {earlier_line}")
    entries = Entries.of([i for i, _ in seen], [j for _, j in seen], [value for value, _ in seen.values()])
    return Qubo(entries.matrix(size, size), _offset(source))


def is_qbsolv(source: Source) -> bool:
    first = next(source.lines("c"), Line(0, [])).fields
    return [field.lower() for field in first[:2]] == ["p", "qubo"] or source.suffix == ".qubo"


def read_qbsolv(source: Source) -> list[Any]:
    header, *body = list(source.lines("c")) or [Line(1, [])]
    source.expect(header, "p qubo 0 VARIABLES DIAGONALS COUPLERS", 6)
    size = source.count(header.fields[3], header.number, "variables", MAX_VARIABLES)
    promised = sum(source.count(field, header.number, "entries", MAX_COUPLINGS) for field in header.fields[4:])
    source.check_count(header, promised, len(body), "entries")
    qubo = _triplets(source, body, size, first=0, symmetric=False)
    return [_problem(source, qubo, "0-based, off-diagonals count once")]


def _symmetric_blocks(source: Source, lines: list[Line], count: int, *, maximize: bool) -> list[Any]:
    problems, start = [], 0
    for block in range(count):
        if start == len(lines):
            raise source.error(source.data[-1].number, f"the file ends after {block} of its {count} instances")
        header = lines[start]
        source.expect(header, "VARIABLES ENTRIES", 2)
        size = source.count(header.fields[0], header.number, "variables", MAX_VARIABLES)
        promised = source.count(header.fields[1], header.number, "entries", MAX_COUPLINGS)
        body = lines[start + 1 : start + 1 + promised if block < count - 1 else None]
        source.check_count(header, promised, len(body), "entries")
        qubo = _triplets(source, body, size, first=1, symmetric=True)
        problems.append(_problem(source, qubo, "1-based, off-diagonals count twice", maximize=maximize))
        start += 1 + promised
    return problems


def has_sparse_header(source: Source) -> bool:
    return [len(line.fields) for line in source.data[:2]] == [2, 3] and "," not in "".join(source.data[0].fields)


def read_sparse(source: Source) -> list[Any]:
    return _symmetric_blocks(source, source.data, 1, maximize=False)


def is_orlib(source: Source) -> bool:
    return [len(line.fields) for line in source.data[:3]] == [1, 2, 3] and source.data[0].fields[0].isdigit()


def read_orlib(source: Source) -> list[Any]:
    header, *lines = source.data
    source.expect(header, "INSTANCES", 1)
    return _symmetric_blocks(
        source, lines, source.count(header.fields[0], header.number, "instances", MAX_RUNS), maximize=True
    )


def read_matrix(source: Source) -> list[Any]:
    matrix, names = square_table(source)
    return [_problem(source, Qubo(matrix), "x'Mx with M as given", names=names)]


def is_npy(source: Source) -> bool:
    return source.content.startswith(b"\x93NUMPY")


def read_npy(source: Source) -> list[Any]:
    try:
        matrix = np.load(io.BytesIO(source.content), allow_pickle=False)
    except Exception:  # numpy parses the header as Python, and fails in as many ways
        raise source.error(None, "this is not a whole .npy array of numbers") from None
    return [_problem(source, Qubo(matrix), "x'Mx with M as given")]


def is_json(source: Source) -> bool:
    return source.text.lstrip().startswith("{")


def read_json(source: Source) -> list[Any]:
    """What `export --to json` writes. Either of its `qubo` and `ising` parts is enough."""
    try:
        document = json.loads(source.text)
        spins = "qubo" not in document
        part = document["ising" if spins else "qubo"]
        diagonal = finite_array(part["fields" if spins else "linear"], "the linear terms")
        size, offset = len(diagonal), part.get("offset", 0)
        pairs = [
            (whole_number(i, "an index", 0, size - 1), whole_number(j, "an index", 0, size - 1), value)
            for i, j, value in part.get("couplings", [])
        ]
        names = document.get("variables") and [str(name) for name in document["variables"]]
    except json.JSONDecodeError as error:
        raise source.error(error.lineno, f"this is not JSON: {error.msg}") from None
    except (KeyError, TypeError, AttributeError, ValueError, RecursionError) as error:
        raise source.error(
            None, f"expected 'qubo' with 'linear' or 'ising' with 'fields', and 'couplings' as [i, j, value] ({error})"
        ) from None
    couplings = Entries.of(
        [p[0] for p in pairs], [p[1] for p in pairs], finite_array([p[2] for p in pairs], "the couplings")
    )
    if spins:
        qubo = Qubo.from_ising(diagonal, couplings.matrix(size, size), offset)
    else:
        qubo = Qubo(
            Entries.joined([couplings, Entries.of(range(size), range(size), diagonal)]).matrix(size, size), offset
        )
    return [_problem(source, qubo, "spins s = 1 - 2x" if spins else "off-diagonals count once", names=names)]
