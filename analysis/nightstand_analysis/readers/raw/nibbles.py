"""The packed 12-bit numbers of GENEActiv and ActiGraph."""

import numpy as np

from nightstand_gateway.minutes import Ints


def twelve_bit(content: bytes) -> Ints:
    """Two's complement, high bits first. Bits left over at the end are dropped."""
    count = len(content) * 2 // 3
    triples = np.frombuffer(content + bytes(-len(content) % 3), np.uint8).reshape(-1, 3)
    high, middle, low = triples.astype(np.int64).T
    values = np.column_stack([high << 4 | middle >> 4, (middle & 15) << 8 | low]).ravel()[:count]
    return np.asarray((values ^ 0x800) - 0x800)
