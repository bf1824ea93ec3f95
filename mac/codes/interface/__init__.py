"""What a code is, and how one is played.

`base` has the interface, and `slotwise` and `strategy` easier forms of it. The last sends `words`,
as codebooks do. `parties` steps one encoder or the decoder and holds it to the rules.
`transmit` plays them all against an adder, with no protocol. `watching` lets `mac verify`
see the single calls of the easier forms.
"""
