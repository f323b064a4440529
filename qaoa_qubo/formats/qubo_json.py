"""QUBOs in JSON: what `export --to json` writes, dimod's serialised models, and bqpjson."""

from collections.abc import Iterable
from typing import Any

from qaoa_qubo.algebra.quadratic import Entries
from qaoa_qubo.algebra.qubo import Qubo
from qaoa_qubo.formats.qubos import qubo_problem, scaled_qubo
from qaoa_qubo.formats.text import Source
from qaoa_qubo.problems.raw_qubo import RawQubo
from qaoa_qubo.support.arrays import Sparse, finite_array
from qaoa_qubo.support.limits import whole_number


def is_qubo_json(source: Source) -> bool:
    return source.text.lstrip().startswith("{") and '"nodes"' not in source.text


def read_json(source: Source) -> list[Any]:
    document = source.json()
    try:
        read = _dimod if "variable_labels" in document else _bqpjson if "variable_ids" in document else _own
        return [read(source, document)]
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        expected = "dimod's keys, or 'qubo' with 'linear' or 'ising' with 'fields', and 'couplings' as [i, j, value]"
        raise source.error(None, f"expected {expected} ({error})") from None


def _matrix(size: int, terms: Iterable[Any]) -> Sparse:
    """An array of floats has whole numbers for its indices too."""

    def index(value: Any) -> int:
        return whole_number(
            int(value) if isinstance(value, float) and value.is_integer() else value, "an index", 0, size - 1
        )

    triples = [(index(i), index(j), value) for i, j, value in terms]
    values = finite_array([value for _, _, value in triples], "the coefficients")
    return Entries.of([i for i, _, _ in triples], [j for _, j, _ in triples], values).matrix(size, size)


def _diagonal(values: Iterable[Any]) -> list[tuple[int, int, Any]]:
    return [(index, index, value) for index, value in enumerate(values)]


def _own(source: Source, document: Any) -> RawQubo:
    """Either of its `qubo` and `ising` parts is enough."""
    names = document.get("variables") and [str(name) for name in document["variables"]]
    if part := document.get("qubo"):
        qubo = Qubo(
            _matrix(len(part["linear"]), [*part.get("couplings", []), *_diagonal(part["linear"])]),
            part.get("offset", 0),
        )
        return qubo_problem(source, qubo, "off-diagonals count once", names=names)
    part = document["ising"]
    qubo = Qubo.from_ising(
        part["fields"], _matrix(len(part["fields"]), part.get("couplings", [])), part.get("offset", 0)
    )
    return qubo_problem(source, qubo, "spins s = 1 - 2x", names=names)


def _dimod(source: Source, document: Any) -> RawQubo:
    pairs = zip(*(document[f"quadratic_{part}"] for part in ("head", "tail", "biases")), strict=True)
    labels = [_hashable(label) for label in document["variable_labels"]]
    matrix = _matrix(len(labels), [*pairs, *_diagonal(document["linear_biases"])])
    return _labelled(source, document, matrix, labels, {"SPIN": True, "BINARY": False}[document["variable_type"]])


def _bqpjson(source: Source, document: Any) -> RawQubo:
    place = {label: index for index, label in enumerate(document["variable_ids"])}
    terms = [(place[term["id"]], place[term["id"]], term["coeff"]) for term in document["linear_terms"]]
    terms += [(place[term["id_tail"]], place[term["id_head"]], term["coeff"]) for term in document["quadratic_terms"]]
    over_spins = {"spin": True, "boolean": False}[document["variable_domain"]]
    return _labelled(source, document, _matrix(len(place), terms), list(place), over_spins)


def _labelled(source: Source, document: Any, matrix: Sparse, labels: list[Any], over_spins: bool) -> RawQubo:
    offset, scale = finite_array([document.get("offset", 0), document.get("scale", 1)], "the offset and the scale")
    qubo = scaled_qubo(matrix, offset, scale, over_spins=over_spins)
    convention = "spins of ±1" if over_spins else "bits"
    return qubo_problem(source, qubo, convention, labels=labels, over_spins=over_spins)


def _hashable(label: Any) -> Any:
    return tuple(map(_hashable, label)) if isinstance(label, list) else label
