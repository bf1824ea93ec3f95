"""Implements the protocol between the encoders and the channel, without any I/O.

Each side is a state machine: it is given a message or the time, and leaves messages to send and its
next deadline. The channel's machine waits for every user to join, and then runs a `Transfer`, which
keeps a few batches in flight. Each batch is an `Exchange`, which asks the encoders for their bits
piece by piece, adds them, and gives the sums to a `BatchDecoder`. An encoder's machine only
answers.

A `Node` wraps either machine: it turns messages into frames and back, and injects link and process
faults. The machines reach files only through the interfaces in `ports.py`, and report what happens
as the events in `events.py`. docs/protocol.md specifies the messages.
"""
