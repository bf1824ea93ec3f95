"""Implements arithmetic in the finite field GF(2^m)."""


class Field:
    """The field GF(2^bits). An element is a polynomial over GF(2), as the bits of an integer."""

    def __init__(self, bits: int) -> None:
        """Choose the least irreducible polynomial of degree `bits` as the modulus."""
        self.bits, self._modulus = bits, (1 << bits) + 1
        while not self._is_irreducible():
            self._modulus += 2

    def times(self, one: int, other: int) -> int:
        """Return the product of two elements."""
        product = 0
        for place in range(other.bit_length()):
            product ^= (one << place) * (other >> place & 1)
        return _remainder(product, self._modulus)

    def power(self, base: int, exponent: int) -> int:
        """Return `base` to the power of a non-negative `exponent`."""
        result = 1
        for digit in f"{exponent:b}":
            result = self.times(self.times(result, result), base if digit == "1" else 1)
        return result

    def over(self, one: int, other: int) -> int:
        """Return `one` divided by `other`, which must not be zero."""
        return self.times(one, self.power(other, (1 << self.bits) - 2))

    def _is_irreducible(self) -> bool:
        """Return whether the modulus is irreducible.

        x^(2^d) - x is the product of all irreducible polynomials whose degree divides d. So the
        modulus must have no common factor with it, for any d up to half its degree.
        """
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
    """Return the remainder of dividing one polynomial over GF(2) by another."""
    while (shift := dividend.bit_length() - divisor.bit_length()) >= 0:
        dividend ^= divisor << shift
    return dividend
