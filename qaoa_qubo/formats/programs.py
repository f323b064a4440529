"""LP and MPS files, read by HiGHS."""

import math
import re
import tempfile
from pathlib import Path
from typing import Any

from scipy import sparse

from qaoa_qubo.formats.text import NUMBER, Source, excerpt, plain_signs
from qaoa_qubo.problems.program import Program, Row

_LP_SENSE = re.compile(r"^\s*(?:min|max)(?:imi[sz]e|imum)?\b", re.IGNORECASE | re.MULTILINE)
_LP_ROWS = re.compile(r"\s*(?:subject\s+to|such\s+that|s\.?t\.?)(?:\s|$)", re.IGNORECASE)
_LP_AFTER_ROWS = re.compile(r"\s*(?:bounds?|bin(?:ary|aries)?|gen(?:erals?)?|integers?|end)\s*$", re.IGNORECASE)
_LP_LEADING_LIMIT = re.compile(rf"\s*(?:([^\s:]+)\s*:)?\s*({NUMBER.pattern})\s*(<=|=<|<|>=|=>|>)(.*)")


def is_lp(source: Source) -> bool:
    return source.suffix == ".lp" or bool(_LP_SENSE.match(_without_lp_comments(source.text[:20_000])))


def is_mps(source: Source) -> bool:
    return source.suffix == ".mps" or bool(re.search(r"^ROWS\s*$", source.text[:20_000], re.MULTILINE))


def _without_lp_comments(text: str) -> str:
    text = re.sub(r"\\\*.*?\*\\", lambda block: "\n" * block[0].count("\n"), text, flags=re.DOTALL)
    return re.sub(r"\\.*|^[ \t]*#.*", "", text, flags=re.MULTILINE)


def read_lp(source: Source) -> list[Any]:
    lines = _without_lp_comments(plain_signs(source.text)).split("\n")
    if not any(map(_LP_SENSE.match, lines)):
        raise source.error(None, "an LP file must open with Minimize or Maximize")
    if not any(line.lower().split()[-1:] == ["end"] for line in lines):
        raise source.error(len(lines), "the closing 'End' is missing; is the file cut short?")
    leading: dict[str, tuple[str, float]] = {}
    in_rows, name = False, ""
    for number, line in enumerate(lines, start=1):
        in_rows = bool(_LP_ROWS.match(line)) or (in_rows and not _LP_AFTER_ROWS.match(line))
        if not in_rows:
            continue
        name = line.split(":")[0].strip() if ":" in line else name
        if "[" in line.rpartition(":")[2]:
            raise source.error(number, f"row {name!r} is quadratic; only linear rows can be penalised")
        if ranged := _LP_LEADING_LIMIT.match(line):  # HiGHS does not read 'l <= a x <= u'
            name = ranged[1] or f"line{number}"
            leading[name] = "lower" if "<" in ranged[3] else "upper", float(ranged[2])
            lines[number - 1] = f" {name}: {ranged[4]}"
    return [_program(source, _load(source, "\n".join(lines), ".lp"), leading)]


def read_mps(source: Source) -> list[Any]:
    lines = ["*" if line.lstrip().startswith("#") else line for line in plain_signs(source.text).split("\n")]
    in_columns = False
    for number, line in enumerate(lines, start=1):
        fields = line.split()
        if not fields or line.startswith("*"):
            continue
        if fields[0] == "QCMATRIX":
            raise source.error(number, f"row {fields[-1]!r} is quadratic; only linear rows can be penalised")
        if len(fields) == 1:
            in_columns = fields[0] in ("COLUMNS", "RHS", "RANGES")
        elif in_columns and "'MARKER'" not in fields:  # HiGHS would not say on which line a value is wrong
            for value in fields[-1:0:-2] if len(fields) in (3, 5) else fields[-1:]:
                if not NUMBER.fullmatch(value.upper().replace("D", "E")):
                    raise source.error(number, f"the value must be a finite number, not {excerpt(value)}")
    if not any(line.strip() == "ENDATA" for line in lines):
        raise source.error(len(lines), "the closing 'ENDATA' is missing; is the file cut short?")
    return [_program(source, _load(source, "\n".join(lines), ".mps"), {})]


def _load(source: Source, text: str, suffix: str) -> Any:
    """HiGHS's model of the text. Whatever HiGHS would ignore is an error, since it changes the problem."""
    import highspy

    highs, log = highspy.Highs(), []
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"model{suffix}"
        path.write_text(text + "\n", encoding="utf-8")
        failed = highs.readModel(str(path)) == highspy.HighsStatus.kError
    complaints = [m for m in log if m.startswith("ERROR") or (m.startswith("WARNING") and "ignored" in m)]
    if failed or complaints:
        message = complaints[0] if complaints else "HiGHS cannot read it"
        place = re.search(rf"model{suffix}:(\d+)", message)
        cause = re.sub(r"^\w+:\s*", "", message.split("\n")[0]).replace(str(path), "it")
        raise source.error(int(place[1]) if place else None, " ".join(cause.split()))
    return highs.getModel()


def _program(source: Source, model: Any, leading: dict[str, tuple[str, float]]) -> Program:
    lp, names = model.lp_, model.lp_.col_names_
    if not lp.num_col_ or len(set(names)) != lp.num_col_:
        raise source.error(None, "the model has no variables, or two with one name")
    kinds = [kind.name for kind in lp.integrality_] or ["kContinuous"] * len(names)
    bounds = dict(zip(names, zip(lp.col_lower_, lp.col_upper_, strict=True), strict=True))
    others = [name for name, kind in zip(names, kinds, strict=True) if kind != "kInteger"]
    # Modelling tools carry a constant as a continuous variable fixed to a whole number.
    if continuous := [name for name in others if bounds[name][0] != bounds[name][1] or bounds[name][0] % 1]:
        listed = ", ".join(map(repr, continuous[:5])) + (", ..." if continuous[5:] else "")
        raise source.error(None, f"only binary and integer variables fit a QUBO, and these are continuous: {listed}")

    objective: dict[Any, float] = {(): lp.offset_, **dict(zip(names, lp.col_cost_, strict=True))}
    if model.hessian_.dim_:
        triangle = _by_column(model.hessian_, len(names), len(names)).tocoo()
        for i, j, value in zip(triangle.row, triangle.col, triangle.data, strict=True):
            if value:
                objective[names[j], names[i]] = value / 2 if i == j else value

    matrix = _by_column(lp.a_matrix_, lp.num_row_, len(names)).tocsr()
    rows = []
    for r, (name, lower, upper) in enumerate(zip(lp.row_names_, lp.row_lower_, lp.row_upper_, strict=True)):
        span = slice(matrix.indptr[r], matrix.indptr[r + 1])
        side, limit = leading.get(name, ("lower", -math.inf))
        limits = (max(lower, limit), upper) if side == "lower" else (lower, min(upper, limit))
        coefficients = {
            names[column]: value for column, value in zip(matrix.indices[span], matrix.data[span], strict=True)
        }
        rows.append(Row(name.replace("HiGHS_R", "row") or f"row{r}", coefficients, *limits))
    maximize = lp.sense_.name == "kMaximize" if source.maximize is None else source.maximize
    return Program(bounds, objective, rows, sense="max" if maximize else "min")


def _by_column(matrix: Any, height: int, width: int) -> Any:
    return sparse.csc_array((matrix.value_, matrix.index_, matrix.start_), shape=(height, width), dtype=float)
