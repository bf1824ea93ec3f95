"""Defines what a code is, and how one is run.

Every code is a `Code` (`base.py`), whose encoder and decoder are generators over rounds. `SlotCode`
and `StrategyCode` are easier forms, in which the author writes plain functions. `parties.py`
advances one encoder or the decoder and checks that it keeps the rules, and `transmit.py` runs all
parties against an adder, with no protocol between them. `layout.py` cuts messages into blocks,
and `traits.py` has what a built-in code says about itself to the rest of the product.
"""
