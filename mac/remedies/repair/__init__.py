"""Corrects the errors that noise causes, by using the feedback.

Encoders hear the same sums as the decoder. So each can decode too, and knows which of its bits came
out wrong. It sends a list of their positions (`error_list.py`) through the same noisy channel. That
list is shorter, and is repaired in turn, and the decoder applies the lists from last to first.

`code.py` has that loop, as a code that wraps any other. Long lists are sent by an ordinary code,
errors and all (`sending.py`). The lists' lengths and the last, short lists must arrive without
error, so they are repeated until all users confirm them (`announcement.py`). The encoders and the
decoder run the same generators, which yield a `PartyRound` for each round.
"""
