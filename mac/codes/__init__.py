"""Codes: the interface, the built-in ones, and the means to run and check any of them."""
