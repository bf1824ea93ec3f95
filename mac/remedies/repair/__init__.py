"""Repair: feedback against noise.

Encoders hear the same sums as the decoder. So each can decode too, and knows which of its bits
came out wrong. It sends their places as an `error_list` through the same noisy channel. That list
is shorter, and is repaired in turn, and the decoder applies the lists from last to first.

`code` is that loop, as a code around any other. A `passage` sends bits by a code, errors and all.
An `announcement` gets a few bits across without error: the lists' lengths, and the last lists.
All are written once for every party, as generators of `step`s.
"""
