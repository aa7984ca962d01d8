"""The charge of a lithium-polymer cell, roughly, from its voltage under a light load."""

_CURVE = ((3300, 0), (3600, 5), (3700, 15), (3780, 40), (3870, 60), (4020, 80), (4180, 100))


def percent(millivolts: int) -> int:
    low_mv, low = _CURVE[0]
    for high_mv, high in _CURVE[1:]:
        if millivolts < high_mv:
            return low + (high - low) * max(0, millivolts - low_mv) // (high_mv - low_mv)
        low_mv, low = high_mv, high
    return 100
