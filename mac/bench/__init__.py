"""Measures the product's speed beside baselines that do the same work as simply as possible.

`comparisons` lets each case and its baseline take turns, and reports the ratio of their speeds. The
baselines share no code with the product's data path: `star` only moves bytes over ZeroMQ, and
`plain_loop` and `plain_greedy` only encode and decode. `waits` times whole commands, and `calls`
counts the calls that one slot takes.
"""
