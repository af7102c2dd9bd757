"""The words by which columns are known, in the common European languages."""

import re
import unicodedata
from functools import lru_cache

_WORD = re.compile(r"[^\W\d_]+|\d+")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Return `text` without letter case, accents or spare spaces."""
    plain = unicodedata.normalize("NFKD", text.replace("º", "°").replace("˚", "°"))
    return " ".join("".join(c for c in plain if not unicodedata.combining(c)).casefold().split())


def words_of(text: str) -> tuple[str, ...]:
    """Split a header into folded words and numbers: "AirTemp_2" gives air, temp, 2."""
    return tuple(_WORD.findall(fold(_CAMEL_HUMP.sub(" ", text))))


class Words:
    """Whole words, where `stem*` stands for any ending and `*stem*` for any compound."""

    def __init__(self, listing: str) -> None:
        self._pattern = re.compile("|".join(re.escape(w).replace(r"\*", ".*") for w in fold(listing).split()))

    def __contains__(self, word: str) -> bool:
        return self._pattern.fullmatch(word[:60]) is not None

    def any_of(self, words: tuple[str, ...]) -> bool:
        return any(word in self for word in words)

    def all_of(self, words: tuple[str, ...]) -> bool:
        return bool(words) and all(word in self for word in words)


_TIME = (
    "time timex timestamp* datetime runtime uptime elapsed epoch unixtime clock millis micros *zeit "
    "zeitstempel zeitpunkt temps heure horodatage durée tiempo hora tempo ora orario tijd czas godzina čas "
    "tid aika idő timp vrijeme vreme laikas laiks aeg zaman χρόνος время времени час часу време τ "
)
_DATE = "date datum fecha data dato päivämäärä дата ημερομηνία tarih "
TIME = Words(_TIME)
DATE = Words(_DATE + "datetime")
# A name made of these alone is the run's own time, not that of a step, a loop or an alarm.
PLAIN_TIME = Words(
    _TIME + _DATE + "t x value stamp rel relative total test run unix utc local in since start of day "
    "s sec secs second seconds ms msec millisecond* us ns min mins minute* h hr hrs hour* d days"
)
# Time that counts only while something runs.
WORKING_TIME = Words(
    "runtime* uptime ontime on run running operating working hours laufzeit* betrieb* einschalt* marche "
    "fonctionnement funcionamiento funzionamento наработк* работы remaining left rest* loop cycle step"
)
TEMPERATURE = Words(
    "*temperat* temp temps tempc tempf tmp tc thermocouple* thermoelement* termopar* termocoppia thermistor "
    "rtd pt ntc celsius fahrenheit farenheit kelvin teplota lämpötila hőmérséklet sıcaklık θερμοκρασία θ ϑ "
    "*температур* темп термопар* bt et"
)
# Temperatures that are not the object's own.
SIDE_TEMPERATURE = Words(
    "ambient* amb tamb room umgebung* raum* ambiant* omgeving* otoczenia окруж* навколиш* довкілля "
    "set setpoint* sp sv target soll* consign* уставк* задан* dew dewpt dewpoint taupunkt* junction cj cjc "
    "alarm* limit threshold rate ror delta diff difference gradient index error std stdev program programmed"
)
POWER = Words(
    "power pwr *leistung puissance potencia potenza potência vermogen moc výkon effekt teho teljesítmény "
    "putere snaga ισχύς güç мощност* потужн*"
)
HEATER = Words(
    "heater* pwm duty heizung heizer stellgrad stellgröße chauffage calentador burner нагрев* нагрів*"
)
NOT_DRIVE = Words(
    "battery batt supply factor before fan pump stirrer signal rf reactive apparent limit max alarm* "
    "resistance voltage current energy"
)
NOT_A_NAME = Words(
    "value* val reading* measure* measured messwert wert valeur valor valore значение значення data "
    "ch chan channel kanal canal канал sensor probe fühler датчик input ai ain pv y untitled column "
    "ave avg average mean last no"
)
COUNTER = Words("index idx no nr num number n sample samples scan record row line count counter id номер")
CHANNEL = Words("sensor channel ch chan probe tag device kanal датчик канал variable parameter entity")
FILE = Words(
    "file files filename filepath path datei dateiname fichier archivo fichero arquivo ficheiro bestand "
    "plik soubor fil tiedosto файл файла файлу"
)
RUN = Words(
    "run runid experiment exp test trial versuch lauf essai ensayo ensaio prova опыт эксперимент дослід "
    "експеримент запуск"
)
IDENTIFIER = Words("id no nr num number name label index номер название назва nom nombre nome")
REMARK = Words(
    "note notes comment* remark* description observation* bemerkung* kommentar* notiz* anmerkung* "
    "beschreibung remarque* nota notas observac* osservazion* opmerking* uwagi poznámk* примечани* "
    "комментари* заметк* описание примітк* коментар* нотатк* опис operator replicate repeat rep repetition"
)
SPECIMEN = Words("sample specimen batch lot serial probe образец зразок партия партія")
SUMMARY = Words(
    "total totals subtotal sum summe gesamt average avg mean median mittelwert moyenne promedio min minimum "
    "max maximum std stdev count итого всего среднее разом всього усього середнє"
)
MONTHS = [
    fold(names).split()
    for names in (
        "january januar janvier enero gennaio janeiro januari stycznia января январь січня січень",
        "february februar février febrero febbraio fevereiro februari lutego февраля февраль лютого лютий",
        "march märz mrz mars marzo março maart mrt marca марта березня березень",
        "april avril abril aprile kwietnia апреля апрель квітня квітень",
        "may mai mayo maggio maio mei maja мая май травня травень",
        "june juni juin junio giugno junho czerwca июня июнь червня червень",
        "july juli juillet julio luglio julho lipca июля июль липня липень",
        "august août agosto augustus sierpnia августа серпня серпень",
        "september septembre septiembre settembre setembro września сентября сентябрь вересня вересень",
        "october oktober octobre octubre ottobre outubro października октября октябрь жовтня жовтень",
        "november novembre noviembre novembro listopada ноября ноябрь листопада",
        "december dezember décembre diciembre dicembre dezembro grudnia декабря декабрь грудня грудень",
    )
]
