"""What headers say about their columns."""

import re
import unicodedata

_BRACKETED = re.compile(r"[(\[{\uff08]([^()\[\]{}]*)[)\]}\uff09]\s*$")
_TIME_UNITS = {
    word: unit
    for unit, words in {
        "ms": "ms msec milliseconds",
        "s": "s sec secs second seconds",
        "min": "min mins minute minutes",
        "h": "h hr hrs hour hours std stunden heures horas",
        "d": "d day days tage jours dias",
        "weeks": "week weeks",
        "months": "month months",
        "years": "year years",
        "cycles": "cycle cycles zyklus zyklen ciclo ciclos",
        "km": "km",
        "miles": "miles",
    }.items()
    for word in words.split()
}
_UNIT = re.compile(
    r"[(\[].*[)\]]|-|%.*|°.?|deg ?.?|[µμumkn]?(m|g|s|a|v|w|n|pa|hz|ah|wh|ohm|bar|l)(/\w+.?)?( rms)?"
    r"|c|k|f|in(/s)?|ips|mils?|psi|rpm|db|ppm|volts?|amps?|ts|rn|utc|units?|[ymdh]{2,4}[-/.:].*",
    re.I,
)


def _any_of(words: str, inside: str = "") -> re.Pattern[str]:
    """`inside` holds those that also count as part of a longer word."""
    return re.compile("|".join([rf"\b(?:{'|'.join(words.split())})\b", *inside.split()]))


PLAIN_TIME = _any_of("time timestamp time.stamp datetime date.time t ts zeit temps tiempo tempo 时间")
TIME = _any_of(
    "time timestamp datetime date t ts epoch elapsed age runtime uptime hours? hrs days? weeks? months? "
    "years? minutes seconds secs? datum temps heures? tiempo fecha horas? tempo tijd tid czas",
    "zeit stunden 时间 時間 日期 日時 시간 время дата",
)
COUNT = _any_of(
    "cycles? kilocycles megacycles cyc ciclos? odometer mileage km miles revolutions starts cuts?",
    "zykl 循环 循環 周期 サイクル цикл",
)
CALENDAR = _any_of("date datetime timestamp stamp epoch unix ts datum fecha", "日期 дата")
DATE = _any_of("date datetime datum fecha", "日期 дата")
INDEX = _any_of(r"index idx id row rec record no nr n line seq unnamed.\d+ sample step run level.0")
VALUE = _any_of("value values val reading measurement wert messwert valeur valor valore 值 数值 значение")
ASSET = re.compile(
    r"(asset|unit|machine|device|equipment|serial|case|specimen|sample|cell|battery|bearing|engine|pump|motor"
    r"|turbine|tool|component|part|item|tag|sensor|channel|series|name|id|sn|maschine|anlage|gerat|equipo"
    r"|maquina|设备|设备编号) ?(id|name|no|nr|num|number|code|tag)?"
)
SUMMARY = _any_of("totals? grand.total subtotal sum average summe gesamt 合计 合計")
REMARK = _any_of(
    "status state quality flags? comments? notes? remarks? description operator user inspector shift mode "
    "uom label weekday result alarm",
    "bemerkung kommentar",
)
QUANTITY = _any_of(
    "temp rms peak load speed rpm flow power force level wear current energy value mean max min std rul",
    "temperatur vibrat pressure volt capacit resist torque accel humid kurtosis threshold druck strom",
)


def plain(header: str) -> str:
    """Lower-case words, without accents, punctuation or a bracketed unit."""
    return spelled(without_unit(header))


def without_unit(header: str) -> str:
    return _BRACKETED.sub("", header) or header


def spelled(header: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    bare = "".join(each for each in unicodedata.normalize("NFKD", spaced) if not "\u0300" <= each <= "\u036f")
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", bare).casefold()))


def unit_of(header: str) -> str | None:
    match = _BRACKETED.search(header)
    return match[1].strip() if match else None


def time_unit_of(header: str) -> str | None:
    words = spelled(unit_of(header) or header).split()
    return next((_TIME_UNITS[word] for word in reversed(words) if word in _TIME_UNITS), None)


def is_unit(cell: str) -> bool:
    cell = cell.strip()
    return cell.lower() in _TIME_UNITS or _UNIT.fullmatch(cell) is not None


def stem(header: str) -> str:
    """What "Bearing 1" and "Bearing 2", or "pump-a" and "pump-b", have in common."""
    return re.sub(r"\d+|(?<= )[a-z]\d*$", "#", plain(header))
