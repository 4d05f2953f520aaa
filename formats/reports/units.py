"""Units as they stand after a number."""

LONGEST = 12


def after_number(units: str) -> str:
    """Return " mm" or " (0.1 degC)", and nothing for the unit 1 or for long units."""
    if units in ("", "1") or len(units) > LONGEST:
        return ""
    return f" ({units})" if units[0] in "0123456789." else f" {units}"
