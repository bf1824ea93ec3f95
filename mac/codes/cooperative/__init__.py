"""Cooperative codes: the encoders know more than the decoder, and send that together.

After a sum, the tuples that may have given it can fall into groups that share no symbol. Each
encoder knows the true group from its own symbol, so all share a secret. They push it on a `stack`
that is the same for all, and pop from that stack the choices that cost no slot: which rule to play,
who takes which role, and whether all invert their bits. Those choices shape the next sums, and so
the secret reaches the decoder.

The `rules` are a small file, and the `machine` is the same as arrays. `forward` plays them, and
`backward` undoes them from the last sum to the first, once the `ending` has brought what was left
over. `pools` hold the symbols that wait for a slot. `code` ties these together, `proof` shows that
each step has its inverse, and `rate` says what the rules achieve. docs/cooperative.md teaches it.
"""
