STUDY = """name = "café"
problem = "stable-set"
instances = [{ generate = "gnp", n = 6, count = 2, seed = 1 }]
penalties = ["tight", 3]
depths = [1, 2]
backends = ["exact"]
shots = 64
"""
RUN = ("run", "study.toml", "--out", "out", "--no-report", "--json")
INLINE = (*RUN, "--workers", 1)


def counts(result):
    return [result.json[name] for name in ("planned", "executed", "reused", "skipped", "failed")]


def lines(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0
