"""What labels mean, in English, German and French."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise, takewhile

from nma.data.reading.sheet import LONGEST_LABEL, SheetCell, text_of
from nma.settings.data import TradeField, Unit
from nma.settings.fields import LONGEST_TENOR


def _words(text: str) -> frozenset[str]:
    return frozenset(word.strip() for word in text.split(","))


DATE = _words(
    "date, dates, month, months, month end, end of month, period, time period, day, time, timestamp, as of, "
    "as of date, asof, observation date, reporting date, year month, yyyymm, datum, monat, monatsende, "
    "stichtag, tag, periode, zeitraum, mois, jour, fin de mois"
)
YEAR, MONTH = _words("year, jahr, annee"), _words("month, monat, mois")
_TERM = _words("tenor, term, maturity, laufzeit, frist, duree, echeance, maturite, terme")
TENOR = _TERM | {"restlaufzeit"}
VALUE = _words("value, obs value, wert, valeur")
VOLUME = _words("volume, volumen, balance, saldo, bestand, solde, encours")
RATE = _words(
    "rate, client rate, interest rate, yield, zins, zinssatz, kundenzins, satz, rendite, taux, taux client, "
    "taux d interet, rendement"
)
TOTAL = _words("total, totals, subtotal, sum, summe, gesamt, gesamtergebnis, zwischensumme, somme")
STATISTICS = _words("average, mean, median, count, min, max, durchschnitt, mittelwert, anzahl, moyenne")
WEEKDAYS = _words(
    "monday, tuesday, wednesday, thursday, friday, saturday, sunday, mon, tue, wed, thu, fri, sat, sun, "
    "montag, dienstag, mittwoch, donnerstag, freitag, samstag, sonntag, mo, di, mi, do, fr, sa, so, "
    "lundi, mardi, mercredi, jeudi, vendredi, samedi, dimanche, lun, mer, jeu, ven, sam, dim"
)
CURRENCY = _words("currency, ccy, wahrung, waehrung, devise, monnaie")
SERIES = CURRENCY | _words(
    "series, serie, reihe, curve, kurve, courbe, account, konto, compte, product, produkt"
)
DIRECTION = _words(
    "side, direction, buy sell, pay receive, pay rec, p r, richtung, seite, kauf verkauf, sens"
)
SELLING = _words("sell, sold, s, short, verkauf, v, vente")
DIRECTIONS = SELLING | _words(
    "buy, bought, b, long, kauf, k, achat, a, pay, payer, p, receive, receiver, rec, r, lend, borrow, "
    "invest, fund, asset, liability, anlage, aufnahme, aktiv, passiv, placement, emprunt"
)
VOID = _words(
    "cancelled, canceled, void, deleted, rejected, reversed, terminated, unwound, storniert, storno, "
    "annulliert, geloscht, geloescht, aufgelost, aufgeloest, annule, annulee, resilie, resiliee"
)
# Directions within free text. A word for the floating leg after "pay" or "receive" reverses it.
_DIRECTION_WORDS = re.compile(
    r"\b(?:(?P<pay>pay(?:er|ers|ing|s)?|(?:festzins|fix|fest)?zahler|zahlen|zahlt|payeur|payeuse|pagatore)"
    r"|(?P<receive>rec|recv|rcv|receiv(?:e|er|ers|es|ing)|(?:festzins|fix|fest)?empfae?nger|empfangen|erhalten"
    r"|receveur|receveuse|ricevitore)|(?P<sell>sell|sold|verkauf|vente))(?:fix|fixed|swap)?\b"
    r"(?! (?:date|day|freq|frequency|lag|annual|annually|semi|quarterly)\b)"
    r"(?P<floating> (?:float|floating|flt|variabel|variable|saron|libor|euribor|sofr|estr)\b)?"
)

PLAIN_DATE = _words("date, month, datum, monat, mois")
END = _words("end, end date, ende, enddatum, fin, date de fin")
_BARE_RATE = _words("rate, zins, taux, satz")
# For each role, groups of headings from the most to the least specific.
TRADE_FIELDS: dict[TradeField, tuple[frozenset[str], ...]] = {
    "traded": (
        _words(
            "traded, trade date, deal date, abschluss, abschlussdatum, handelsdatum, handelstag, "
            "date de transaction, date de negociation, date d operation, conclusion"
        ),
    ),
    "starts": (
        _words("start, start date, beginn, startdatum, debut, date de debut"),
        _words("value date, valuta, date de valeur"),
        _words(
            "starts, effective, effective date, eff date, laufzeitbeginn, zinsbeginn, anfangsdatum, "
            "valutadatum, date d effet, date de depart"
        ),
        _words("settlement, settlement date, settle date"),
    ),
    "matures": (
        _words(
            "matures, maturity date, falligkeit, faelligkeit, falligkeitsdatum, fallig, verfall, echeance, "
            "date d echeance"
        ),
        END,
        _words("maturity"),
        _words("final maturity, endfalligkeit, endfaelligkeit, laufzeitende, echeance finale"),
        _TERM,  # Not a remaining term, which counts from a day that the file does not give.
    ),
    "amount": (
        _words("amount, notional, nominal, principal, betrag, nominalbetrag, nennwert, montant"),
        VOLUME,
        _words("outstanding, outstanding amount, outstanding notional, current notional, restbetrag"),
    ),
    "rate": (
        _words("coupon, fixed rate, kupon, zinssatz"),
        _words("interest rate, coupon rate, festzins, festzinssatz, festsatz, taux d interet, taux fixe"),
        _BARE_RATE,
        RATE | _words("ytm, yield to maturity"),
    ),
    "deal": (),  # See _DEAL.
}
VAGUE_START = VAGUE_RATE = 2  # From this rank on, a heading may mean something else.
_NUMBER = "id|no|nr|n|num|number|nummer|numero|ref|reference|referenz"
_DEALS = "deal|trade|ticket|contract|transaction|geschae?fts?|kontrakt|vertrags?|contrat|operation"
_DEAL = (rf"(?:{_DEALS}) ?(?:{_NUMBER})?|(?:{_NUMBER}) (?:de |du |d )?(?:{_DEALS})", _NUMBER)
# Parts of unknown headings that suggest a role, and that speak against any. They only shape advice.
_HINTS: dict[TradeField, str] = {
    "traded": r"trad|trd|deal|abschl|start|iniz|negoz",
    "matures": r"mat|expir|(?<![a-z])(end|fin)|fall|scad|echeance|venc",
    "amount": r"nom|notion|amt|amount|betrag|montant|import",
    "rate": r"%|rate|interes|coupon|cpn|fix|zins|satz|taux|tass|cedola",
}
_NO_HINT = (
    r"next|last|nachst|prochain|spread|marg|float|variab|accru|march|fx|change|wechsel|kurs|freq|type|"
    r"share|anteil|weight|price|preis|prix|tax|fee"
)

_YEARS = "y|yr|yrs|years?|j|jahre?n?|a|ans?|annees?"
_MONTHS = "m|mo|mths?|months?|mte?|monate?n?|mois"
# Neither 1/2Y nor the bucket 1-2Y is 2Y.
_LENGTH = rf"(\d{{1,3}}(?:[.,]\d+)?)[ _-]?(?:({_YEARS})|{_MONTHS})(?![a-z0-9])"
_TENOR = re.compile(rf"(?<![a-z0-9.,])(?<!\d[/-]){_LENGTH}")
_TENOR_IN_CODE = re.compile(rf"(?<=[a-z][.,]){_LENGTH}")
_SNB_TENOR = re.compile(r"j(\d\d)m(\d\d?)")  # Years and months, in the SNB's daily curve: J05M0.
_UNIT_WORDS: dict[Unit, re.Pattern[str]] = {
    "percent": re.compile(r"%|(?<![a-z])(per ?cent|pct|prozent|pour.?cent)(?![a-z])"),
    "bp": re.compile(r"(?<![a-z])(bps?|basis ?points?|basispunkten?|points de base)(?![a-z])"),
    "decimal": re.compile(r"(?<![a-z])(decimals?|dezimal)(?![a-z])"),
}
_UNIT_SUFFIX = re.compile(
    r"( (in|en|chf|eur|usd|gbp|tchf|mchf|mio|mn|m|millions?|millionen|mrd|bn|percent|pct|prozent|bps?|p a))+$"
)


def fold(cell: SheetCell) -> str:
    """A label without case, accents or doubled spaces."""
    text = text_of(cell)[:LONGEST_LABEL]
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(text.casefold().split())


def gist(cell: SheetCell) -> str:
    """A heading without punctuation or unit: "Zins_satz (in %)" gives "zins satz"."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text_of(cell)[:LONGEST_LABEL])
    return _UNIT_SUFFIX.sub("", " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[].*?[)\]]", " ", fold(text)))))


def rank_as(role: TradeField, heading: SheetCell) -> int | None:
    """Return how specific a heading is for a role in a file of trades, from 0 up, or None if it is not."""
    word = gist(heading)
    if role == "deal":
        return next((rank for rank, form in enumerate(_DEAL) if re.fullmatch(form, word)), None)
    if role == "rate" and word in _BARE_RATE and units_in(heading):
        return 0  # "Rate (%)" is no exchange rate.
    return next((rank for rank, group in enumerate(TRADE_FIELDS[role]) if word in group), None)


def hints_at(role: TradeField, label: str) -> bool:
    return bool(re.search(_HINTS[role], label) and not re.search(_NO_HINT, label))


def is_interest_in_percent(heading: SheetCell) -> bool:
    return bool(units_in(heading) and re.search("interes|coupon|cpn|kupon|fix|fest|zins", fold(heading)))


def words_in(cell: SheetCell) -> list[str]:
    """Split free text into words without digits: "PayFix_5Y" gives pay, fix and y."""
    return re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text_of(cell)[:LONGEST_LABEL])))


def direction_in(cell: SheetCell) -> tuple[str, str]:
    """Return "pay", "receive", "sell" or "" for the fixed leg of a trade, and the words that say so."""
    if not (found := _DIRECTION_WORDS.search(" ".join(words_in(cell)))):
        return "", ""
    pays = bool(found["pay"]) != bool(found["floating"])
    return "sell" if found["sell"] else "pay" if pays else "receive", found[0]


def says_void(cell: SheetCell) -> bool:
    """Whether free text has a word for a cancelled deal, without a "not" before it."""
    pairs = pairwise(["", *words_in(cell)])
    return any(word in VOID and before not in ("not", "no", "non", "nicht", "kein") for before, word in pairs)


def tenor_in(cell: SheetCell) -> int | None:
    """The months of the one tenor that a label names, however often: 12M, "swap, 5 years", CHF.IRS.5Y."""
    found = _TENOR.findall(text := fold(cell)) or _TENOR_IN_CODE.findall(text)
    lengths = {float(number.replace(",", ".")) * (12 if years else 1) for number, years in found}
    if code := _SNB_TENOR.fullmatch(text):
        lengths = {12.0 * int(code[1]) + int(code[2])}
    months = lengths.pop() if len(lengths) == 1 else 0.0
    return int(months) if months.is_integer() and 1 <= months <= LONGEST_TENOR else None


def tenors_in_codes(labels: Sequence[SheetCell]) -> list[int | None]:
    """As ``tenor_in``, but a dotted start that all labels share is no part of a number: U2.1Y, U2.5Y."""
    alone = [tenor_in(label) for label in labels]
    parts = zip(*(fold(label).split(".")[:-1] for label in labels), strict=False)
    start = ".".join(same[0] for same in takewhile(lambda part: len(set(part)) == 1, parts))
    if all(alone) or len(labels) < 2 or not re.search("[a-z]", start) or re.search(_LENGTH, start):
        return alone
    together = [tenor_in(fold(label)[len(start) + 1 :]) for label in labels]
    return together if all(together) else alone


def likely_tenors(labels: Sequence[str]) -> list[int]:
    """Guess each label's tenor in months, for advice alone. Return none unless every label has its own."""
    named = [{tenor_in(found[0]) for found in re.finditer(_LENGTH, fold(label))} for label in labels]
    shared = set.intersection(*named) if len(named) > 1 else set()
    tenors = [(own.pop() or 0) if len(own := each - shared or each) == 1 else 0 for each in named]
    if not any(named):
        tenors = _tenors_by_last_number([fold(label) for label in labels])
    return tenors if len(set(tenors) - {0}) == len(labels) and max(tenors, default=0) <= LONGEST_TENOR else []


def _tenors_by_last_number(labels: Sequence[str]) -> list[int]:
    """Read the last number of each label as years, or as months if a letter beside it or its size says so.

    CHF1MD is one month, and SFSW5 five years. Days and weeks, as in CHF1WD, make no tenor.
    """
    form = r"([a-z]*)[ _-]?(?<![\d.,])0*(\d{1,3})(?![\d.,])[ _-]?([a-z]*)"
    found = [(re.findall(form, label) or [("", "0", "")])[-1] for label in labels]
    usual = 1 if any(int(number) > 50 for _, number, _ in found) else 12
    months = {"m": 1, "y": 12, "j": 12, "w": 0, "d": 0, "t": 0}
    tenors = []
    for label, (before, number, after) in zip(labels, found, strict=True):
        short = "d" if re.search(r"\b(days?|weeks?|tagen?|wochen?|jours?|semaines?|bills?)\b", label) else ""
        letters = (after[:1], before, short, time_unit_in(label).lower())
        tenors.append(int(number) * next((months[each] for each in letters if each in months), usual))
    return tenors


def beside_tenor(label: SheetCell) -> str:
    """The words and signs of a label but for its tenor. Columns of one kind have the same."""
    return " ".join(re.findall(r"[^\W\d_]+|[%+±∆]", re.sub(_LENGTH, " ", fold(label))))


def time_unit_in(cell: SheetCell) -> str:
    """Y if a label speaks of years, M if of months, else nothing."""
    words = re.findall("[a-z]{3,}", fold(cell))
    units = {"Y": _YEARS, "M": _MONTHS}
    return next((unit for unit in units if any(re.fullmatch(units[unit], word) for word in words)), "")


def tenor_unit_in(cell: SheetCell) -> str:
    """Y or M if a heading says that the numbers below it are tenors in years or months, else nothing."""
    return time_unit_in(cell) if TENOR.intersection(re.findall("[a-z]+", fold(cell))) else ""


def units_in(cell: SheetCell) -> set[Unit]:
    return {unit for unit, pattern in _UNIT_WORDS.items() if pattern.search(fold(cell))}


def currencies_in(cell: SheetCell) -> set[str]:
    return set(re.findall(r"(?<![a-z])(chf|eur|usd|gbp|jpy)(?![a-z])", fold(cell)))


def is_dimension(cell: SheetCell) -> bool:
    """Whether this heads a dimension of an SNB cube."""
    return bool(re.fullmatch(r"d\d", fold(cell)))
