"""Time above threshold at 26 Hz, in small integers.

On the board every float and every integer of more than 30 bits is allocated, so the filter uses
neither. It is the second-order Butterworth high-pass at 1.5 Hz with its gain b0 moved into the
threshold:

    w[n] = x[n] - 2 x[n-1] + x[n-2] + 1.495136657 w[n-1] - 0.599048860 w[n-2]

The two coefficients are (48 - 45/289) / 32 and (19 + 49/289) / 32, each right to 3e-6. `w` is in
1/64 of a sensor count. No input takes it past 5.4e6, nor a sum of products past 5.1e8.
"""

from array import array

RATE_HZ = 26
TAT_MAX = 1200
# 0.04 g / 0.122 mg a count / b0 (0.773546379) x 64
_THRESHOLD = 27126


class TatCounter:
    def __init__(self) -> None:
        # For each axis: the last two inputs and the last two outputs.
        self.state = array("i", [0] * 12)
        self._above = array("i", [0] * 3)
        self._seen = 0
        self._at_rest = True

    def restart(self) -> None:
        """After a gap: start at rest on the next sample, or gravity would ring."""
        self._at_rest = True

    def add(self, words: "array[int]") -> None:
        """Count samples of x, y, z in turn. Allocates nothing."""
        state = self.state
        end = len(words)
        high = _THRESHOLD
        low = -high
        for axis in range(3):
            at = 4 * axis
            if self._at_rest:
                state[at] = state[at + 1] = words[axis]
                state[at + 2] = state[at + 3] = 0
            x1 = state[at]
            x2 = state[at + 1]
            w1 = state[at + 2]
            w2 = state[at + 3]
            above = 0
            for index in range(axis, end, 3):
                x = words[index]
                feedback = 48 * w1 - 19 * w2 - (45 * w1 + 49 * w2) // 289
                w2 = w1
                w1 = (x - x1 - x1 + x2) * 64 + (feedback + 16) // 32
                x2 = x1
                x1 = x
                if w1 > high or w1 < low:
                    above += 1
            state[at] = x1
            state[at + 1] = x2
            state[at + 2] = w1
            state[at + 3] = w2
            self._above[axis] += above
        self._at_rest = False
        self._seen += end // 3

    def close_minute(self) -> bytes:
        """Six bytes: each axis's TAT in 11 bits, then coverage in percent in 7."""
        seen = self._seen
        packed = min(100, seen * 100 // (RATE_HZ * 60)) << 33
        for axis in range(3):
            if seen:
                packed |= (2 * TAT_MAX * self._above[axis] + seen) // (2 * seen) << 11 * axis
            self._above[axis] = 0
        self._seen = 0
        return packed.to_bytes(6, "little")
