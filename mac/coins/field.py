"""Arithmetic in GF(2^m). An element is a polynomial over GF(2), as the bits of an integer."""


class Field:
    def __init__(self, bits: int) -> None:
        """Its modulus is the least irreducible polynomial of that degree."""
        self.bits, self._modulus = bits, (1 << bits) + 1
        while not self._is_irreducible():
            self._modulus += 2

    def times(self, one: int, other: int) -> int:
        product = 0
        for place in range(other.bit_length()):
            product ^= (one << place) * (other >> place & 1)
        return _remainder(product, self._modulus)

    def power(self, base: int, exponent: int) -> int:
        result = 1
        for digit in f"{exponent:b}":
            result = self.times(self.times(result, result), base if digit == "1" else 1)
        return result

    def over(self, one: int, other: int) -> int:
        return self.times(one, self.power(other, (1 << self.bits) - 2))

    def _is_irreducible(self) -> bool:
        """x^(2^d) - x is the product of all irreducible polynomials whose degree divides d."""
        x = power = 0b10
        for _ in range(self.bits // 2):
            power = self.times(power, power)
            one, other = self._modulus, power ^ x
            while other:
                one, other = other, _remainder(one, other)
            if one != 1:
                return False
        return True


def _remainder(dividend: int, divisor: int) -> int:
    while (shift := dividend.bit_length() - divisor.bit_length()) >= 0:
        dividend ^= divisor << shift
    return dividend
