"""Units of voltage, as files spell them."""

import re
import unicodedata

_PREFIXES = {
    "": 1.0,
    "m|milli|м": 1e-3,
    # After the proper spellings: µ in Shift JIS, UTF-8 and DOS taken for Windows-1252, and lost.
    "u|μ|micro|mikro|mc|мк|ƒê|âμ|î1⁄4|æ|\ufffd|\\?": 1e-6,
    "n|nano": 1e-9,
    "p|pico": 1e-12,
}
_OTHER = re.compile(
    r"(?i)%|percent|bpm|boolean|deg(rees?)? ?[cf]?|° ?[cf]?|celsius|mmhg|cm ?h2o|[hk]?pa|mbar"
    r"|m?l(/(s|min))?|/min|rpm|lux|db|m?g|m/s\^?2|k?ohms?"
)


def volts_per(unit: str) -> float | None:
    """A unit such as "uV", "microV" or "[millivolts]" in volts; None if it is no voltage."""
    text = re.sub(r"[\s\0._()\[\]-]", "", unicodedata.normalize("NFKC", unit).casefold())
    matches = (v for p, v in _PREFIXES.items() if re.fullmatch(f"({p})(v|в|volts?|vol)", text))
    return next(matches, None)


def is_other_unit(unit: str) -> bool:
    """Whether a unit, such as "%" or "mmHg", is never that of a brain signal."""
    return bool(_OTHER.fullmatch(unit.strip()))
