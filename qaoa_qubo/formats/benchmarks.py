"""The usual files of scheduling, routing, flow, placement and satisfiability benchmarks."""

from itertools import pairwise
from typing import Any

from qaoa_qubo.formats.text import Line, Numbers, Source, is_number
from qaoa_qubo.formats.tsplib import MAX_CITIES
from qaoa_qubo.support.limits import MAX_COUPLINGS, MAX_EXACT_INTEGER, MAX_VARIABLES

_MAX_FACILITIES = 1_000


def _table(numbers: Numbers, rows: int, columns: int, what: str, *, nonnegative: bool = True) -> list[list[float]]:
    return [numbers.take(columns, what, nonnegative=nonnegative) for _ in range(rows)]


def read_jobs(source: Source) -> list[Any]:
    """'JOBS MACHINES', then each job's machine and duration pairs. OR-Library's own file has many, under 'instance'."""
    starts = [
        place
        for place, line in enumerate(source.data)
        if line.fields[0].lower() == "instance" and len(line.fields) == 2
    ]
    instances = []
    for start, stop in pairwise([*(starts or [0]), len(source.data)]):
        block = [line for line in source.data[start:stop] if not line.fields[0].startswith("+")]
        while block[1:] and not all(map(is_number, block[0].fields)):  # its name and a description
            block.pop(0)
        header, *body = block or [Line(source.data[start].number, [""])]
        source.expect(header, "JOBS MACHINES", 2)
        count, machines = (
            source.count(field, header.number, what, MAX_VARIABLES)
            for field, what in zip(header.fields, ("jobs", "machines"), strict=True)
        )
        numbers = Numbers(source, body)
        pairs = [
            (numbers.integer("a machine", 0, machines), numbers.integer("a duration", 0, 2**31))
            for _ in range(count * machines)
        ]
        numbers.finish()
        if len({machine for machine, _ in pairs}) > machines:
            raise source.error(header.number, f"the jobs name more than its {machines} machines")
        instances.append(([pairs[job * machines : (job + 1) * machines] for job in range(count)],))
    return instances


def read_windows(source: Source) -> list[Any]:
    """A count, the matrix of travel times, then each city's earliest and latest time. The depot comes first."""
    numbers = Numbers(source)
    count = numbers.count("cities", MAX_CITIES)
    found = _table(numbers, count, count, "a distance"), _table(numbers, count, 2, "a time", nonnegative=False)
    numbers.finish()
    return [found]


def read_qaplib(source: Source) -> list[Any]:
    """A count and two square matrices. Some copies put the best known value beside the count."""
    header, *body = source.data
    size = source.count(header.fields[0], header.number, "facilities", _MAX_FACILITIES)
    is_alone = len(header.fields) <= 3 and sum(len(line.fields) for line in body) == 2 * size * size
    numbers = Numbers(source, body if is_alone else [Line(header.number, header.fields[1:]), *body])
    found = tuple(_table(numbers, size, size, "an entry", nonnegative=False) for _ in range(2))
    numbers.finish()
    return [found]


def read_network(source: Source) -> list[Any]:
    """DIMACS: 'p max NODES ARCS', 'n NODE s', 'n NODE t', then 'a FROM TO CAPACITY'."""
    header, *body = list(source.lines("c")) or [Line(1, [])]
    source.expect(header, "p max NODES ARCS", *[4] * ([field.lower() for field in header.fields[:2]] == ["p", "max"]))
    order = source.count(header.fields[2], header.number, "nodes", MAX_VARIABLES)
    arcs, ends = [], dict[str, int]()
    for line in body:
        kind, *fields = (field.lower() for field in line.fields)
        if kind == "n":
            source.expect(
                line, "n NODE s' once and 'n NODE t", *[3] * (fields[-1:] in (["s"], ["t"]) and fields[-1] not in ends)
            )
            ends[fields[1]] = source.integer(fields[0], line.number, "node", 1, order)
        else:
            source.expect(line, "a FROM TO CAPACITY", *[4] * (kind == "a"))
            u, v = (source.integer(field, line.number, "node", 1, order) for field in fields[:2])
            arcs.append((u, v, source.integer(fields[2], line.number, "the capacity", 0, MAX_EXACT_INTEGER)))
    source.check_count(header, source.count(header.fields[3], header.number, "arcs", MAX_VARIABLES), len(arcs), "arcs")
    if len(ends) < 2:
        raise source.error(None, "it needs the lines 'n NODE s' and 'n NODE t'")
    return [(arcs, ends["s"], ends["t"])]


def read_clauses(source: Source) -> list[Any]:
    """CNF, whose clauses are all soft; WCNF with a 'p' line and a top weight; or WCNF with 'h' and no such line."""
    lines = [line for line in source.lines() if not line.fields[0].lower().startswith("c")]
    header = lines.pop(0) if lines and lines[0].fields[0].lower() == "p" else None
    variables, top, is_weighted = MAX_VARIABLES, float("inf"), True
    if header:
        is_weighted = header.fields[1:2] != ["cnf"]
        source.expect(
            header,
            "p cnf VARIABLES CLAUSES' or 'p wcnf VARIABLES CLAUSES [TOP]",
            *((4, 5) if header.fields[1:2] == ["wcnf"] else [4] * (not is_weighted)),
        )
        variables = source.count(header.fields[2], header.number, "variables", MAX_VARIABLES)
        top = source.integer(header.fields[4], header.number, "the top weight", 1, 10**30) if header.fields[4:] else top
    elif not lines or source.suffix == ".cnf":
        raise source.error(source.data[0].number, "expected the line 'p cnf VARIABLES CLAUSES' before any clause")
    if lines and lines[-1].fields == ["0"] and "\n%" in source.text:  # SATLIB ends its files with '%' and '0'
        lines.pop()

    soft, hard, weights, numbers = list[list[int]](), list[list[int]](), list[float](), Numbers(source, lines)
    left = sum(len(line.fields) for line in lines)
    while left:
        mark = numbers.token("a weight") if is_weighted else "1"
        is_hard = mark.lower() == "h" or (mark.isdecimal() and float(mark) >= top)
        weight = 0 if is_hard else source.number(mark, numbers.line, "the weight", nonnegative=True)
        clause = list(
            iter(lambda: numbers.integer("a literal, or the 0 that ends a clause,", -variables, variables), 0)
        )
        left -= is_weighted + len(clause) + 1
        (hard if is_hard else soft).append(clause)
        weights += [weight] * (not is_hard)
    if header:
        promised = source.count(header.fields[3], header.number, "clauses", MAX_COUPLINGS)
        source.check_count(header, promised, len(soft) + len(hard), "clauses")
    return [(soft, weights, hard, variables if header else 0)]
