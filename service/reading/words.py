"""The words that files use for months, times, missing values and notes, in several languages."""

import re
import unicodedata


def fold(text: str) -> str:
    """Lower case without accents, for comparing words."""
    if text.isascii():
        return text.strip().lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize(
        "NFC", "".join(letter for letter in letters if not unicodedata.combining(letter))
    ).strip()


def _words(text: str) -> frozenset[str]:
    return frozenset(fold(text).split())


_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "jänner feber mrz april mai juni juli august september oktober november dezember",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januari februari mrt april maj juni juli augusti september oktober november desember",
    "januar februar marts april maj juni juli august setiembre oktober november december",
    "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad "
    "grudzień",
    "leden únor březen duben květen červen červenec srpen září říjen listopad prosinec",
    "tammikuu helmikuu maaliskuu huhtikuu toukokuu kesäkuu heinäkuu elokuu syyskuu lokakuu "
    "marraskuu joulukuu",
    "ocak şubat mart nisan mayıs haziran temmuz ağustos eylül ekim kasım aralık",
    "январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
)


def _month_numbers() -> dict[str, int]:
    """Each name and its abbreviations. Where two months share one, the earlier in the list wins."""
    numbers: dict[str, int] = {}
    for language in _MONTH_NAMES:
        for number, name in enumerate(fold(language).split(), 1):
            for length in range(3, len(name) + 1):
                numbers.setdefault(name[:length], number)
    return numbers


MONTHS = _month_numbers()
_NUMERALS = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
ROMAN = {numeral: number for number, numeral in enumerate(_NUMERALS, 1)}

# The letter or word inside a label such as 1991Q1 or "2. Halbjahr 1991".
PERIOD_MARKERS = {
    word: span
    for span, words in {
        "quarter": "q t k qtr quarter quartal trim trimestre kw kv kvartal kwartaal vj кв квартал "
        "季度 분기",
        "half": "h s b half sem semester semestre halbjahr hj",
        "month": "m mm month 月 월",
        "week": "w wk week woche semaine semana u v",
    }.items()
    for word in _words(words)
}
# Hours ahead of UTC, for the zones that logs switch between when the clocks change.
ZONES = {"utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2}
ZONES |= {"eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6}
ZONES |= {"pst": -8, "pdt": -7, "aest": 10, "aedt": 11}
# Words inside a date that say nothing more.
DATE_FILLERS = _words(
    "y yr fy cy year a de del of st nd rd th er e eme o г года год 年 日 第 년 일 p r "
    "mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday "
    "sunday montag dienstag mittwoch donnerstag freitag samstag sonntag lundi mardi mercredi jeudi "
    "vendredi samedi dimanche"
) | frozenset(ZONES)
# A footnote's mark after a number or a time: *, [1], [note 1], 1) and 1/.
FOOTNOTE = r"(?: *[*†‡]+| *\[(?:[Nn]ote )?\d\d?\]| \d\d?[)/])"

# What a column's name says that it holds.
_TIME_NAMES = {
    "year": "year years yr yyyy yy jahr année annee an año ano anno anio jaar år aar vuosi rok yıl "
    "év год 年 年份 年度 년",
    "half": "half semester semestre halbjahr",
    "quarter": "quarter qtr quartal trimestre trim kvartal kwartaal kwartał vj квартал 季度",
    "month": "month mon mo mm mth monat mois mes mese maand månad måned miesiąc месяц 月 月份",
    "week": "week wk woche kw semaine semana settimana vecka uke",
    "day": "day doy yday dayofyear dd dy tag jour día dia giorno dag dzień день 日",
    "hour": "hour hr hh stunde",
    "minute": "minute mn min",
    "second": "second ss sec",
    "date": "date dates datum fecha datetime timestamp dato tarih yearmon yearqtr yyyymm yyyymmdd "
    "daten datestr дата 日期 日付 날짜",
    "time": "time times period periods periode periodo zeit zeitraum uhrzeit temps heure hora ora "
    "tiempo tempo tijd tid czas seconds secs millis elapsed epoch unix unixtime "
    "время период 时间 時間 時刻",
    "step": "t tick step entry ds ts",
    "counter": "index idx obs observation id no nr n num number row rownames record sample "
    "scan count unnamed",
}
SECONDS_IN = {
    word: seconds
    for seconds, words in {
        1e-9: "ns nanoseconds",
        1e-6: "us µs usec micros microseconds",
        1e-3: "ms msec millis milliseconds",
        1.0: "s sec secs second seconds sek sekunden",
        60.0: "min mins minutes",
        3600.0: "h hr hrs hours",
    }.items()
    for word in _words(words)
}
# What may stand beside "time" in the name of a time, unlike in "Time deposits".
_TIME_QUALIFIERS = _words(
    "stamp code local utc gmt unix posix open close start end begin relative rel absolute abs "
    "real run test sim simulation system log ref reference settlement trading msec usec hours "
    "minutes days years milliseconds microseconds"
)
_WHOLE_NAMES = {
    "hour ending": "hour",
    "hour beginning": "hour",
    "x value": "step",
    "x axis": "step",
}
CALENDAR_NAME = re.compile(r"weekday|wday|wochentag|(day|week)[ _]?of[ _]?(week|month|year)")
_TIME_NAME = {word: kind for kind, words in _TIME_NAMES.items() for word in _words(words)}


def time_name(name: str) -> str | None:
    """What a name like "Year", "obs_date" or "Time (s)" holds. A blank one is a "counter"."""
    bare = re.sub(r"[(\[].*", "", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100]), flags=re.DOTALL)
    words = re.findall(r"[^\W\d_]+", fold(bare))
    if not words:
        return None if re.search(r"\w", re.sub(r"^\.\.\.\d+$", "", name)) else "counter"
    kinds = [_TIME_NAME.get(word) for word in words]
    if len(words) == 1:
        return kinds[0] if words == ["unnamed"] or not re.search(r"\d", bare) else None
    if len(words) > 3 or " ".join(words) in _WHOLE_NAMES:
        return _WHOLE_NAMES.get(" ".join(words))
    if "date" in kinds or kinds == ["year", "month"] or kinds == ["year", "quarter"]:
        return "date"
    if "time" in kinds:
        plain = all(w in _TIME_NAME or w in _TIME_QUALIFIERS or len(w) < 3 for w in words)
        return "time" if plain else "step"
    if words[0] in {"fiscal", "calendar", "ref", "reference"}:
        return kinds[-1]
    return "counter" if kinds[0] == "counter" and all(kinds) else None


MISSING_MARKS = _words(
    "na n/a n.a. n.a n\\a nan -nan +nan nat <na> null none nil missing nd n.d. n/d n.d n.v. k.a. "
    "s/d s.o. . .. ... .... : - -- --- – — − … ? * ** *** / \\n (na) (n/a) (x) [x] [c] [z] [u] "
    "(d) #n/a #na #nv #n/d #n/b #н/д #value! #div/0! #ref! #num! #name? #null! #wert! #zahl! "
    "#bezug! #valeur! #¡valor! #¡div/0! 1.#qnan -1.#ind"
) | {"", "not available", "no data", "#n/a n/a"}
VALUE_NAMES = _words(
    "value values obs_value obsvalue observation valeur valor valore wert waarde значение"
)
KEY_NAME = re.compile(
    r"(?<![a-z])(age|id|code|key|stn|station|sensor|channel|group|series|firm|region|unit)(?![a-z])"
)
_REMARK = re.compile(r"flag|status|comment|footnote|\bnotes?\b|remark|obs_conf")
# How rows below a table begin.
FOOTER_START = re.compile(
    r"\W*(grand total|totale?s?|sum|summe|somme|gesamt|insgesamt|mean|average|avg|mittelwert|"
    r"moyenne|median|min|max|minimum|maximum|std|sd|count|sources?|quelle|fuente|fonte|bron|notes?|"
    r"copyright|last updated?|end|итого|合计|合計)\b|©|\d\d?\)"
)


def is_remark(name: str) -> bool:
    """Whether a column describes single observations, and so never tells series apart."""
    return _REMARK.search(fold(name)) is not None
