"""Units of measure: their spellings, and the factors between them."""

from __future__ import annotations

from typing import NamedTuple


class Unit(NamedTuple):
    """Units of one kind can be converted. size: in minutes, kilograms, litres or metres."""

    kind: str
    size: float
    spellings: str


UNITS = {
    "ms": Unit("time", 1 / 60_000, "msec millis millisecond milliseconds"),
    "s": Unit("time", 1 / 60, "sec secs second seconds sek sekunden seg segundos secondes secondi"),
    "min": Unit("time", 1, "mins mn minute minutes minuten minutos minuti minuter minutter"),
    "h": Unit("time", 60, "hr hrs hour hours std stunde stunden hora horas heure heures ore uur"),
    "d": Unit("time", 1440, "day days tag tage dia dias jour jours giorni"),
    "week": Unit("time", 168 * 60, "weeks wk wks wochen semanas semaines"),
    "month": Unit("time", 730 * 60, "months monate meses mois"),
    "year": Unit("time", 8760 * 60, "years y yr yrs jahre anos ans"),
    "g": Unit("mass", 0.001, "gram grams gramm grammes"),
    "kg": Unit("mass", 1, "kgs kilo kilos kilogram kilograms kilogramm kilogrammes kilogramos"),
    "t": Unit("mass", 1000, "tonne tonnes tonnen toneladas"),
    "lb": Unit("mass", 0.45359237, "lbs pound pounds"),
    "ml": Unit("volume", 0.001, "millilitres milliliters"),
    "l": Unit("volume", 1, "ltr litre litres liter liters litros"),
    "hl": Unit("volume", 100, "hectolitres hectoliters"),
    "m3": Unit("volume", 1000, "cbm"),
    "ft3": Unit("volume", 28.316846592, "cuft cbf"),
    "mm": Unit("length", 0.001, "millimetre millimetres millimeter millimeters"),
    "cm": Unit("length", 0.01, "centimetre centimetres centimeter centimeters"),
    "m": Unit("length", 1, "metre metres meter meters metros"),
    "km": Unit("length", 1000, "kms kilometre kilometres kilometer kilometers"),
    "in": Unit("length", 0.0254, "inch inches zoll"),
    "ft": Unit("length", 0.3048, "foot feet"),
    "mi": Unit("length", 1609.344, "mile miles"),
    # These have no one size: a ton and a gallon differ from country to country.
    "ton": Unit("ton", 1, "tons"),
    "gal": Unit("gallon", 1, "gallon gallons"),
    "deg": Unit("angle", 1, "degrees"),
    "units": Unit("pieces", 1, "pcs pieces stk"),
    "pallets": Unit("pallets", 1, "paletten"),
    "boxes": Unit("boxes", 1, "cartons cases crates"),
    "EUR": Unit("euros", 1, "euro euros"),
    "USD": Unit("dollars", 1, "dollars"),
    "GBP": Unit("sterling", 1, ""),
}
MONEY = ("EUR", "USD", "GBP")
SYMBOLS = {
    word: symbol
    for symbol, unit in UNITS.items()
    for word in (symbol.lower(), *unit.spellings.split())
}
"""The usual symbol of a unit by each of its spellings in lower case, such as "kg" by "kilos"."""


def factor(source: str | None, target: str | None) -> float | None:
    """Return how many of the unit `target` make one `source`, or None if they are unlike.

    Both are symbols, as in `factor("h", "min")`, which is 60.
    """
    if source is None or target is None or UNITS[source].kind != UNITS[target].kind:
        return None
    return UNITS[source].size / UNITS[target].size
