"""One-step faults in the canonical files: a dropped row, a shifted index, a flipped sense, or
a window that is off by one."""

import re

from support import MODELS, canonical

_STATEMENT = {
    "gms": r"^(?:(\w+)[^\n;]*?\.\.|(Z\.up)|(covers)\(j)[^;]*;",
    "mod": r"^(?:subject to (\w+)|var (Z))[^;]*;",
}
_FLIPS = {"=l=": ["=g="], "=e=": ["=l=", "=g="], " <= ": [" >= "], " = ": [" <= ", " >= "]}


def _changes(statement, language):
    """Each as its kind, a span of the statement, and that span's new text."""
    is_row = statement.startswith("subject") or (
        ".." in statement.partition("\n")[0] and language == "gms"
    )
    if is_row:
        for match in re.finditer("=[le]=" if language == "gms" else " <?= ", statement):
            yield from (("sense", match.span(), flipped) for flipped in _FLIPS[match[0]])
    for match in re.finditer(r"\b[BCDEWYZXP][(\[]([^)\]]*)[)\]]", statement if is_row else ""):
        for index in re.finditer(r"[^,]+", match[1]):
            span = (match.start(1) + index.start(), match.start(1) + index.end())
            if index[0] not in ("i", "ii", "a", "b"):
                shifted = (
                    index[0][:-2]
                    if index[0].endswith("+1")
                    else index[0] + ("-1" if index[0] in "MNK" else "+1")
                )
                yield "index", span, shifted
    for match in re.finditer(r"s[(\[]i[)\]] ?\+ ?(\d)", statement):
        yield from (("window", match.span(1), str(int(match[1]) + step)) for step in (-1, 1))
    for match in re.finditer(r"(?<=ord\(jj\) <= )ord\(j\)|(?<=covers\()j\+1", statement):
        yield "window", match.span(), "j" if match[0] == "j+1" else "ord(j) - 1"


def mutants(models=MODELS):
    """By a name that describes the change, the changed text."""
    mutated = {}
    for file in (f"{model}.{language}" for model in models for language in _STATEMENT):
        text, language = canonical(file), file[-3:]
        for match in re.finditer(_STATEMENT[language], text, re.M):
            row, before, after = (
                next(filter(None, match.groups())),
                text[: match.start()],
                text[match.end() :],
            )
            if row == "Z":
                mutated[file, row, "drop", ""] = before + re.sub(", <=.*", ";", match[0]) + after
            elif language == "mod" or row == "Z.up":
                mutated[file, row, "drop", ""] = before + after
            elif row != "covers":
                mutated[file, row, "drop", ""] = text.replace("/ all /", f"/ all - {row} /")
            for number, (kind, (start, end), new) in enumerate(_changes(match[0], language)):
                change = f"{number}:{match[0][start:end].strip()}>{new.strip()}"
                mutated[file, row, kind, change] = (
                    before + match[0][:start] + new + match[0][end:] + after
                )
    return mutated
