"""Reads a scalar model that GAMS's Convert wrote. It shares no code with the reader under test."""

import re

import numpy as np
from scipy import sparse

from rdl_bridge.modelling.matrix import Matrix, Names

TERM = re.compile(r"([+-]?)(?:([0-9.]+(?:[eE][+-]?[0-9]+)?|eps)\*)?([xbi][0-9]+)", re.IGNORECASE)
BOUNDS = {
    "positive": (0, np.inf),
    "negative": (-np.inf, 0),
    "binary": (0, 1),
    "integer": (0, np.inf),
}


def number(text):
    return 0.0 if text.lower().lstrip("+-") == "eps" else float(text)


def read(path):
    """A Matrix, or None if the model is no plain LP or MIP."""
    text = re.sub(r"(?m)^[*$].*", "", path.read_text())
    solve = re.search(r"Solve m using (LP|MIP) (min|max)imizing (\w+)", text)
    if not solve or re.search(r"(?m)^(SOS|Semi)", text):
        return None
    statements = [" ".join(statement.split()) for statement in text.split(";")]
    names = re.findall(r"\w+", next(s for s in statements if s.startswith("Variables")))[1:]
    at = {name: n for n, name in enumerate(names)}
    lower, upper = np.full(len(names), -np.inf), np.full(len(names), np.inf)
    integer, entries, limits = np.zeros(len(names), bool), [], []
    for statement in statements:
        if typed := re.fullmatch(r"(\w+) Variables (.*)", statement):
            positions = [at[name] for name in re.findall(r"\w+", typed[2])]
            lower[positions], upper[positions] = BOUNDS[typed[1].lower()]
            integer[positions] = typed[1] in ("Binary", "Integer")
        elif row := re.fullmatch(r"e\d+\.\.(.*)=([ELGN])=(.*)", statement.replace(" ", "")):
            for sign, factor, name in TERM.findall(row[1]):
                entries.append((number(sign + (factor or "1")), len(limits), at[name]))
            limit = number(row[3])
            limits.append(
                (limit if row[2] in "EG" else -np.inf, limit if row[2] in "EL" else np.inf)
            )
        elif bound := re.fullmatch(r"(\w+)\.(lo|up|fx) = (.*)", statement):
            for side in {"lo": [lower], "up": [upper], "fx": [lower, upper]}[bound[2]]:
                side[at[bound[1]]] = number(bound[3])
    values, rows, columns = zip(*entries)
    coefficients = sparse.csr_array((values, (rows, columns)), shape=(len(limits), len(names)))
    coefficients.eliminate_zeros()
    return Matrix(
        Names.numbered("e", len(limits)),
        Names.numbered("x", len(names)),
        coefficients,
        *np.array(limits).T,
        lower,
        upper,
        integer,
        np.array([float(name == solve[3]) for name in names]),
        maximize=solve[2] == "max",
    )
