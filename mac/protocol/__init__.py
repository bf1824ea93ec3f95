"""The protocol, with no I/O: messages and the time go in, messages and a deadline come out.

The `channel_machine` gives out `seats` and runs a `transfer`, which keeps a few batches of the
`layout` in flight. Each is an `exchange`: it asks for a round in `pieces`, adds the answers, and
feeds a `batch_decoder`. The `encoder_machine` only answers. A `node` puts either machine behind
the `wire` format and faulty `links`. They reach files through `ports`, and tell of `events`.
`arq` and `repair` change what a block is on its way to the code and back.
"""
