"""Small seeded changes to valid input."""

_EDGES = b"\x00\x01\x7f\x80\xff 09=-.AYN"
_ODD = [None, True, -1, 0, 1, 2**31, 2**63 - 1, 2**64 - 1, 0.5, "", "x", b"x", [], [[]], {}]


class Mutator:
    def __init__(self, chance):
        self.random = chance.random
        self._bytes = chance.randbytes

    def below(self, limit):
        return int(self.random() * limit)  # randrange would cost more than the reader under test

    def pick(self, items):
        return items[int(self.random() * len(items))]

    def overwrite(self, data, spared=0):
        """The same length, with the first `spared` bytes kept."""
        at, roll = spared + self.below(len(data) - spared), self.random()
        if roll < 0.35:
            new = bytes([data[at] ^ 1 << self.below(8)])
        elif roll < 0.6:
            new = bytes([self.pick(_EDGES)])
        elif roll < 0.8:
            new = bytes([self.pick(_EDGES)]) * self.pick((2, 4, 8))
        else:
            new = self._bytes(1 + self.below(4))
        return (data[:at] + new + data[at + len(new) :])[: len(data)]

    def damage(self, data):
        at, roll = self.below(len(data)), self.random()
        if roll < 0.6:
            return self.overwrite(data)
        if roll < 0.75:
            return data[:at] + data[at + 1 + self.below(8) :]
        if roll < 0.85:
            return data[:at] + self._bytes(1 + self.below(8)) + data[at:]
        if roll < 0.95:
            return data[:at] + data[self.below(len(data)) :]
        return data[:at]

    def reshape(self, value):
        """A copy of nested lists and dicts with one part replaced or gone."""
        if not value or not isinstance(value, list | dict) or self.random() < 0.08:
            return self.pick(_ODD)
        copy = value.copy()
        key = self.pick(list(copy)) if isinstance(copy, dict) else self.below(len(copy))
        if self.random() < 0.05:
            del copy[key]
        else:
            copy[key] = self.reshape(copy[key])
        return copy
