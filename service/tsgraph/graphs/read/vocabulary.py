"""The words that people put at the head of a column, and what they mean."""

import re
from collections.abc import Sequence

# Each pair names the two ends of an edge, the source first. Earlier pairs win.
_END_PAIRS = """source/target src/dst src/tgt src/trg src/dest src/target source/destination source/dest source/sink
    from/to origin/destination origin/dest orig/dest start/end sender/receiver sender/recipient citing/cited
    follower/followee follower/followed follower/following ego/alter parent/child caller/callee head/tail out/in
    subject/object left/right user/item user/movie user/product user/friend row/col row/column von/nach von/zu
    quelle/ziel source/cible de/vers origen/destino fuente/destino origem/destino origine/destinazione van/naar
    источник/цель откуда/куда 源/目标 起点/终点"""
_ENDS = [pair.split("/") for pair in _END_PAIRS.split()]
_LETTER_ENDS = [["u", "v"], ["i", "j"]]
_NODE = "node|vertex|id|user|name|person|actor|author|gene|protein|character|item|entity|page|word|interactor|var|col"
_NUMBERED = re.compile(rf"((?:{_NODE})(?: (?:{_NODE}))?) ?(1|2|a|b|x|y|i|j|u|v)(?: id)?")
_WEIGHT_WORDS = """weight weights wt w wgt gewicht poids peso waga вес 权重 重み value strength count counts n freq
    frequency anzahl wert"""
_TIME = re.compile(
    r"\b(t|ts|time\w*|\w*stamp|date\w*|\w*time|year\w*|yr|month|week|day|hour|epoch|created|updated|since|when|start|end"
    r"|period|season|wave|jahr|datum|zeit|ann[ée]e|año|fecha)\b"
)
_CODE = re.compile(
    r"\b(id|key|index|idx|no|nr|code|type|kind|class|label|group|category|layer|relation|sign|rank|directed"
    r"|dist|distance|length|cost|km|miles|age|lat|lon|color|colour)\b"
)
ID_WORDS = ["id", "node", "node id", "nodeid", "vertex", "vertex id", "key", "name", "code"]
TEXT_WORDS = ["text", "title", "name", "label", "description", "abstract", "titel", "titre", "nom", "nombre"]


def words(name: str) -> str:
    """A column's name as lower-case words.

    >>> words("#FromNodeId"), words(":START_ID")
    ('from node id', 'start id')
    """
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).casefold()


def end_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """The positions of the source and the target, where the names tell.

    >>> end_columns(["Id", "Target", "Source"]), end_columns(["year", "node_1", "node_2"]), end_columns(["Ana", "Bo"])
    ((2, 1), (1, 2), None)
    """
    plain = [words(name) for name in names]
    for first, second in _ENDS + (_LETTER_ENDS if len(names) <= 4 else []):
        if first in plain and second in plain:
            return plain.index(first), plain.index(second)
    for first, second in _ENDS:
        pattern = rf"\b{first}(?=\b|id\b|node)"
        pairs = [
            (at, plain.index(other))
            for at, name in enumerate(plain)
            if (other := re.sub(pattern, second, name)) != name
            and other in plain
            and not is_time(re.sub(pattern, "", name))
        ]
        if pairs:
            return min(pairs, key=lambda pair: not plain[pair[0]].endswith("id"))
    numbered = [(at, match[1]) for at, name in enumerate(plain) if (match := _NUMBERED.fullmatch(name))]
    if len(numbered) >= 2 and numbered[0][1] == numbered[1][1] and plain[numbered[0][0]] != plain[numbered[1][0]]:
        return numbered[0][0], numbered[1][0]
    return None


def weight_column(names: Sequence[str]) -> int | None:
    """The position of the name that most plainly means a weight."""
    plain = [words(name) for name in names]
    exact = next((plain.index(word) for word in _WEIGHT_WORDS.split() if word in plain), None)
    loose = next((at for at, name in enumerate(plain) if re.search(r"\bweights?\b|edgeweight", name)), None)
    return loose if exact is None else exact


def is_time(name: str) -> bool:
    return _TIME.search(words(name)) is not None


def is_no_weight(name: str) -> bool:
    """Whether numbers under this name are a time, a code or a distance, and so no measure of a tie's strength."""
    return is_time(name) or _CODE.search(words(name)) is not None
