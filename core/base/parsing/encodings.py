"""Which code page some bytes are in, when nothing says so.

Each language prices the text that its code page makes of the bytes, roughly in bits: its everyday
letters are cheap, while rare signs and mixed scripts within a word are dear. The cheapest wins.
"""

from __future__ import annotations

import re
from typing import NamedTuple

# A run of bytes between separators and digits.
WORD = re.compile(rb"[\x40-\xff]+")
MAX_WORDS = 300
MAX_WORD_BYTES = 40
# A reading is in doubt if one that gives another text costs less than so many bits more.
CLEAR_LEAD = 10
EVERYDAY_SIGNS = "°²³µ€£§±×–—‘’“”„«»…·\xa0№"
UNITS = ("m²", "m³", "µg", "µm", "°C")
AFTER_WORDS = "¹²³ºª£¥"
WIDE_SIGNS = "\u3000、。・「」（）［］－～〜：，．／％＆々〒※℃㎡"
IMPOSSIBLE = 40


class Language(NamedTuple):
    """A code page, as one language or a few similar ones use it."""

    codec: str
    name: str
    """What QGIS and messages call the code page."""
    rarity: float
    """The bits that it starts with."""
    script: str
    frequent: str
    """Its most used letters outside ASCII, in lower case."""


JAPANESE = (
    "都道府県市区町村郡丁目番地号駅線東西南北中央上下大小山川田野原島本日新宿井木谷崎沢松高橋"
    "京阪神名古屋横浜福岡長宮城前台口平和年月人数価格経緯度点所住業学校園公店番調査計総男女値"
)
CHINESE = (
    "省市区县镇乡村街道路号站东西南北中上下大小山河江湖海州京广深天津安阳城新华国人民年月日数"
    "量名称经纬度点地址值价格时间编口病例的一是在有和不为门龙宁平林德克斯尔拉特里亚尼"
)
TAIWANESE = (
    "縣市區鎮鄉村里街道路號站東西南北中上下大小山河江湖海州臺台新竹高雄桃園安城華國人民年月日數"
    "量名稱經緯度點地址值價格時間編口病例的一是在有和不為門龍平林德克斯爾拉特亞尼"
)
KOREAN = (
    "시도군구동읍면리로길역서울부산대인천광주전경기강원충청남북제특별중성정수양영안화신평포"
    "이가나다라마바사아자지명위값번호소년월일의는에을한국스트르니코카"
)
LANGUAGES = (
    Language("cp932", "Shift_JIS", 0, "wide", JAPANESE),
    Language("cp1252", "windows-1252", 0, "latin", "äöüßé"),
    Language("cp1252", "windows-1252", 0, "latin", "éèêàâçîôûëïùœ"),
    Language("cp1252", "windows-1252", 0, "latin", "áéíóúñüãõçâêôàèìòºª"),
    Language("cp1252", "windows-1252", 1, "latin", "åäöæøé"),
    Language("cp1252", "windows-1252", 5, "latin", "áéíóúýðþæö"),
    Language("cp1252", "windows-1252", 8, "latin", "áàâäãåæçéèêëíìîïñóòôöõøúùûüßšž"),
    Language("gb18030", "GB18030", 2, "wide", CHINESE),
    Language("cp949", "windows-949", 2, "wide", KOREAN),
    Language("cp950", "Big5", 3, "wide", TAIWANESE),
    Language("euc_jp", "EUC-JP", 3, "wide", JAPANESE),
    Language("cp1250", "windows-1250", 3, "latin", "ąćęłńóśźż"),
    Language("cp1250", "windows-1250", 3, "latin", "áčďéěíňřšťúůýžľôćđ"),
    Language("cp1250", "windows-1250", 4, "latin", "áéíóöőúüű"),
    Language("cp1250", "windows-1250", 4, "latin", "ăâîşţ"),
    Language("cp1254", "windows-1254", 4, "latin", "çğıİöşüâ"),
    Language("cp1257", "windows-1257", 6, "latin", "āčēģīķļņšūžąęėįų"),
    Language("mac_roman", "macintosh", 8, "latin", "äöüßéèêàçáíóúñãåø"),
    Language("cp850", "IBM850", 8, "latin", "äöüßéèêàçáíóúñãåø"),
    Language("cp1251", "windows-1251", 2, "own", "оеаинтсрвлкмдпуяі"),
    Language("koi8_r", "KOI8-R", 7, "own", "оеаинтсрвлкмдпуя"),
    Language("cp866", "IBM866", 7, "own", "оеаинтсрвлкмдпуя"),
    Language("cp1253", "windows-1253", 6, "own", "αοιετνσςρκπμλυηάίόέ"),
    Language("cp1255", "windows-1255", 7, "own", "יוהלארמבנתשד"),
    Language("cp1256", "windows-1256", 6, "own", "اليمونرتبةدسع"),
    Language("cp874", "windows-874", 7, "own", "านรอกเงมยลวดทสติีั่้"),
)
# The national standards keep their common characters together: in this codec, between these codes.
COMMON = {
    "cp932": ("cp932", b"\x88\x9f", b"\x98\x72"),
    "euc_jp": ("cp932", b"\x88\x9f", b"\x98\x72"),
    "gb18030": ("gb2312", b"\xb0\xa1", b"\xd7\xf9"),
    "cp949": ("euc_kr", b"\xb0\xa1", b"\xc8\xfe"),
    "cp950": ("cp950", b"\xa4\x40", b"\xc6\x7e"),
}


class Guess(NamedTuple):
    """The likeliest code page."""

    codec: str
    name: str
    is_clear: bool


def guess_encoding(data: bytes) -> Guess:
    """For bytes that are not UTF-8. A few broken characters, as at the end of a field, may pass."""
    words = _words(data)
    readings = []
    for language in LANGUAGES:
        texts = [word.decode(language.codec, "replace") for word in words]
        cost = language.rarity + sum(_word_cost(text, language) for text in texts)
        readings.append((cost, texts, language))
    least, best_texts, best = min(readings, key=lambda reading: reading[0])
    is_clear = all(cost >= least + CLEAR_LEAD for cost, texts, _ in readings if texts != best_texts)
    # Foreign names in Western text look much like the letters of the other Latin code pages.
    is_other_latin = best.script == "latin" and best.codec != "cp1252"
    return Guess(best.codec, best.name, is_clear and not is_other_latin)


def _words(data: bytes) -> list[bytes]:
    """Each once, so that a name repeated in every row counts no more than another."""
    words: dict[bytes, None] = {}
    for match in WORD.finditer(data):
        if not match[0].isascii():
            words[match[0][:MAX_WORD_BYTES]] = None
            if len(words) == MAX_WORDS:
                break
    return list(words)


def _word_cost(word: str, language: Language) -> float:
    own = sum(_cost(character, language) for character in word)
    return own + sum(_pair_cost(first, second, language) for first, second in zip(word, word[1:]))


def _cost(character: str, language: Language) -> float:
    if character.isascii():
        return 4.5 if character.isalpha() else 9
    if character == "\ufffd" or not (character.isprintable() or character.isspace()):
        return IMPOSSIBLE
    if language.script == "wide":
        return _wide_cost(character, language)
    capital = 1.5 if character.isupper() else 0
    if character in language.frequent or character.lower() in language.frequent:
        return capital + (5.5 if language.script == "latin" else 4.3)
    if character in EVERYDAY_SIGNS:
        return 10
    is_own_letter = language.script == "own" and character >= "\u0370"
    if is_own_letter and character < "\u2000":
        return capital + 7.5
    return capital + 12 if character.isalpha() else 17


def _wide_cost(character: str, language: Language) -> float:
    if character in language.frequent:
        return 8
    if character in WIDE_SIGNS or ("！" <= character <= "ｚ" and character.isalnum()):
        return 10
    if language.frequent is JAPANESE and "ぁ" <= character <= "ー":
        return 7.5
    if language.frequent is JAPANESE and "ｦ" <= character <= "ﾟ":
        return 7 if language.codec == "cp932" else 14
    codec, first, last = COMMON[language.codec]
    return 13 if first <= character.encode(codec, "ignore") <= last else 21


def _pair_cost(first: str, second: str, language: Language) -> float:
    if first.isascii() and second.isascii():
        return 0
    if first + second in UNITS:
        return -6
    cost = 8 if first.islower() and second.isupper() else 0
    if first in AFTER_WORDS and second.isalpha():
        cost += 8
    if first.isascii() or second.isascii():
        plain, other = sorted([first, second])
        is_mixed = plain.isalpha() and other.isalpha() and language.script != "latin"
        return cost + (7 if is_mixed else 0)
    return cost + (3 if language.script == "latin" else 0)
