"""Holds the three options that change a block on its way to the code, and back afterwards.

`scrambling` makes any data look random, so that it gets the code's nominal rate. `arq` (automatic
repeat request) adds a checksum to each block, so that the channel can ask for a wrong block again.
`repair` uses the feedback to send the places of the decoder's errors. An encoder applies them in
that order. None of them knows about messages on the wire: `protocol` decides when each is used.
"""
