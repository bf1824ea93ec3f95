"""The protocol as state machines: messages and the time go in, messages and a deadline come out."""
