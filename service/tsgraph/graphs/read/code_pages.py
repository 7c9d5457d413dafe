"""Which legacy code page a sample of words is written in.

Detectors are trained on prose, and go astray on a list of names. So each page is scored by the likelihood of the text
that it gives, under a model that knows only its script's frequent characters.
"""

import math
import re
import unicodedata
from collections import Counter
from functools import cache
from itertools import pairwise

_LATIN_PAGES = ["cp1252", "cp1250", "mac_roman", "cp850"]
# The most frequent letters of an alphabet.
_ALPHABETS = {
    "cp1251": "оеаинтсрвлкмдпуя",
    "koi8_r": "оеаинтсрвлкмдпуя",
    "cp1253": "αοιετσςνηυρπκμλάέί",
    "cp1255": "יוהלארתבמנש",
    "cp1256": "اليمونرتبةدسكع",
    "cp874": "านรอกเงมยลวดทสตะีิั่้",
}
# The East Asian standards list their frequent characters first: the encoding that shows it, and ranges of its codes.
_FIRST_LEVELS = {
    "gb18030": ("gb2312", [(0xB0A1, 0xD7F9)]),
    "cp949": ("euc_kr", [(0xB0A1, 0xC8FE)]),
    "big5": ("big5", [(0xA440, 0xC67E)]),
    "cp932": ("euc_jp", [(0xA4A1, 0xA5F6), (0xB0A1, 0xCFD3)]),
    "euc_jp": ("euc_jp", [(0xA4A1, 0xA5F6), (0xB0A1, 0xCFD3)]),
}
_FREQUENT = 0.85  # the share of a text that its frequent characters make up
_RARER = {"gb18030": 3, "big5": 3, "cp932": 3, "euc_jp": 3, "cp949": 100}  # the others are many; hanja are hardly used
_ODD = 1e-4  # the chance of a symbol, or of a capital after a small letter


def likeliest_code_page(sample: bytes) -> str:
    """`sample` holds the words of a file that are not ASCII.

    >>> likeliest_code_page("Анна Борис".encode("cp1251")), likeliest_code_page("Zoë Müller".encode("cp1252"))
    ('cp1251', 'cp1252')
    """
    # In Latin scripts accented letters stand among plain ones, and in others they stand together.
    high = len(re.findall(rb"[\x80-\xff]", sample))
    together = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if together > high / 2 or high > 1.5 * len(re.findall(rb"[A-Za-z]", sample)) + 3:
        return max([*_ALPHABETS, *_FIRST_LEVELS], key=lambda page: _log_likelihood(sample, page))
    return min(_LATIN_PAGES, key=lambda page: _oddities(sample.decode(page, "replace")))


def _log_likelihood(sample: bytes, page: str) -> float:
    text = sample.decode(page, "replace")
    frequent = _frequent(page)
    total = math.log(_ODD) * sum(a.islower() and b.isupper() for a, b in pairwise(text))
    for character, count in Counter(text.lower()).items():
        if character in frequent:
            chance = _FREQUENT / len(frequent)
        elif character.isascii():  # the second byte of a wide character can pass for a letter
            chance = 1.0 if character == " " else 0.01
        elif character == "\ufffd":
            chance = _ODD**3
        elif unicodedata.category(character)[0] in "LM" and unicodedata.east_asian_width(character) != "H":
            chance = (1 - _FREQUENT) / len(frequent) / _RARER.get(page, 1)
        else:
            chance = _ODD
        total += count * math.log(chance)
    return total


@cache
def _frequent(page: str) -> frozenset[str]:
    if page in _ALPHABETS:
        return frozenset(_ALPHABETS[page])
    encoding, ranges = _FIRST_LEVELS[page]
    codes = (code.to_bytes(2) for first, last in ranges for code in range(first, last + 1))
    return frozenset(text for code in codes if len(text := code.decode(encoding, "ignore")) == 1 and not text.isascii())


def _oddities(text: str) -> int:
    """How many characters would be strange in a name: undefined ones, symbols by letters, capitals after small ones."""
    count = 1000 * text.count("\ufffd")
    for before, character, after in zip(f" {text}", text, f"{text[1:]} ", strict=False):
        if not character.isascii():
            kind = unicodedata.category(character)
            count += (kind == "Lu" and before.islower()) or character in "ƒˆ"
            count += kind[0] != "L" and character not in "’‘“”«»–—…°®™\xa0" and (before + after).strip().isalpha()
    return count
