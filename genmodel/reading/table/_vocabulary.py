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
    "zeitstempel tijdstempel tidsstämpel zeitpunkt temps heure horodatage durée tiempo hora tempo ora "
    "orario tijd czas godzina čas "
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
    "desired alarm* limit threshold rate ror delta diff difference gradient index error std stdev program "
    "programmed otoczenie omgivning* omgivelse* okolí ympäristö* környezet* ortam börvärde zadan* gewenst*"
)
POWER = Words(
    "power pwr *leistung puissance potencia potenza potência vermogen moc výkon effekt teho teljesítmény "
    "putere snaga ισχύς güç мощност* потужн*"
)
HEATER = Words(
    "heater* htr pwm duty heizung heizer stellgrad stellgröße chauffage calentador burner нагрев* нагрів* "
    "heizstab calefactor riscaldatore aquecedor värmare lämmitin fűtés ısıtıcı"
)
# What may switch or throttle a heater, and as well something else.
SWITCHGEAR = Words(
    "heat heating heiz* relay* relais rele ssr triac element actuator valve* ventil output out op mv co hvac "
    "brenner chauff* resistance calefac* riscalda* resistenza resistencia "
    "aquec* verwarm* grzał* grzanie topení värme* тэн реле"
)
NOT_DRIVE = Words(
    "battery batt supply factor before fan pump stirrer signal rf reactive apparent limit max alarm* "
    "resistance voltage current energy quality advertising "
    "tx* rx* rssi radio transmi* wifi wlan lora ble zigbee antenna dbm usb sende* empfang* funk* signal* "
    "émission emisión trasmiss* señal segnale zend* nadaw* передат* передав* сигнал* "
    "lüfter* gebläse* ventilat* ventilador* ventola wentylator* вентилятор* blower pumpe* pompe pompa bomba "
    "насос* rühr* agitat* agitador* мешалк*"
)
# After "power", these make it the instrument's supply.
OF_THE_SUPPLY = Words("source save saving mode cycles hours failure* good")
# Machines that draw power beside the heater. Only where there is no heater is theirs the one that heats.
MACHINE = Words(
    "motor* moteur motore silnik* двигател* двигун* drive antrieb* spindle mixer screw conveyor compressor "
    "kompressor* verdichter* total mains grid"
)
# The temperature of the instrument itself.
INNER_TEMPERATURE = Words(
    "int intern* interne inner* innen* onboard board pcb chip cpu mcu die logger device gerät* gehäuse* case "
    "housing enclosure panel ptemp wewn* внутр*"
)
RADIO = Words("rssi snr lqi linkquality mac dbm")
PROBE = Words("ext extern* probe* sonde sonda *fühler sensor* capteur czujnik датчик зонд щуп")
# What a temperature is often called by, with no word for temperature.
HEATED_PLACE = Words(
    "chamber kiln oven furnace reactor vessel tank boiler kettle bath core wall plate block bed hotend "
    "nozzle jacket indoor inside ofen kammer kessel four horno forno piec печь камера"
)
VALUE = Words(
    "value values val varvalue valuey state reading result messwert wert zustand état estado stato valeur "
    "valor valore waarde wartość hodnota värde verdi arvo érték значение значення data y pv "
    "toestand stan stav tillstånd состояние стан"
)
UNIT = Words(
    "unit units *unit uom eu engunits scale *einheit* unité* unidad* unità unidade* eenheid jednostk* "
    "jednotk* enhet enhed yksikkö *egység birim unitate единиц* ед одиниц* μονάδα"
)
QUALITY = Words(
    "*quality* qual qc qualität qualitaet güte guete qualité calidad qualità qualidade kwaliteit jakość "
    "kvalit* качество якість validity valid gültig* validité validez validità достоверн*"
)
STATUS = Words("status* state flag* statut état estado stato zustand статус состояние стан")
_ON = (
    "on true yes high active running run enabled ein an ja aktiv marche allumé oui actif vrai wahr encendido "
    "sí activo activado acceso attivo ligado sim aan på til päällä wł wł. włączony włączone włączona zał zap "
    "zapnuto be açık вкл вкл. включен включено да увімк увімкнено так 开 オン "
    "y energized energised eingeschaltet activé allumée prendido encendida accesa attivato ligada tændt "
    "actief ingeschakeld włącz zał. включена увімкнений 开启 打开 켜짐"
)
_OFF = (
    "off false no low inactive stopped stop disabled aus nein inaktiv arrêt éteint non inactif faux falsch "
    "apagado inactivo desactivado spento inattivo desligado não uit nee av fra från pois wył wył. wyłączony "
    "wyłączone wyłączona vyp vypnuto ki kapalı выкл выкл. откл выключен выключено нет вимк вимкнено ні "
    "关 オフ idle standby leerlauf bereit ruhe repos veille reposo inactief riposo ожидание простой "
    "n de-energized deenergized de-energised ausgeschaltet désactivé éteinte apagada spenta disattivato "
    "desligada slukket uitgeschakeld wyłącz выключена вимкнений 关闭 꺼짐 bereitschaft satisfied waiting "
    "attente espera inattiva ocioso bezczynny"
)
HEATING = set(
    fold(
        "heating heat preheating firing heizen heizt heizbetrieb chauffe chauffage calentando calefacción "
        "riscaldamento aquecendo aquecimento verwarmen grzanie нагрев нагрів"
    ).split()
)
_STATE_WORDS = dict.fromkeys([*fold(_ON).split(), *HEATING], 1.0) | dict.fromkeys(fold(_OFF).split(), 0.0)
# The words of a switch or a thermostat, folded, as levels; also "heater on", "en marche" and "not heating".
STATES = {
    **{
        f"{lead}{gap}{word}": level
        for lead in ("heat", "heater", "heating", "relay", "power", "heizung", "en", "au", "in")
        for gap in " _"
        for word, level in _STATE_WORDS.items()
    },
    **{f"{negation} {word}": 0.0 for negation in ("not", "no", "nicht") for word in HEATING},
    **_STATE_WORDS,
}
# Of a door or a valve. A contact passes its current when it is closed, so there the levels are swapped.
OPENINGS = dict.fromkeys(
    fold("open opened offen auf geöffnet ouvert ouverte abierto abierta aperto aperta").split(), 1.0
)
OPENINGS |= dict.fromkeys(
    fold("closed shut zu geschlossen fermé fermée cerrado cerrada chiuso chiusa").split(), 0.0
)
CONTACT = Words("relay* relais rele ssr contact* kontakt* schütz switch breaker thermostat")
NOT_A_NAME = Words(
    "value* val reading* measure* measured messwert wert valeur valor valore значение значення data "
    "ch chan channel kanal canal канал sensor probe fühler датчик input ai ain pv y untitled column "
    "ave avg average mean last no var voie canale kanaal kanał kanál kanava csatorna entrée eingang entrada "
    "ingresso capteur sonde sonda sensore czujnik voeler givare"
)
COUNTER = Words("index idx no nr num number n sample samples scan record row line count counter id номер")
CHANNEL = Words(
    "sensor channel ch chan probe tag device kanal датчик канал variable parameter entity tagname var "
    "varname series serie metric field signal item point topic messstelle fühler gerät capteur sonde sonda "
    "sensore czujnik тег"
)
PLACE = Words(
    "location place room zone position site station node serial address addr rom mac ort raum standort "
    "adresse lieu"
)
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
