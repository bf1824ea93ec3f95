"""Serves the lab: one page in a browser, which runs real encoder and channel processes.

Each browser tab has a WebSocket, served by a `Tab`, which passes its commands to the one
`Controller` that all tabs share. The controller turns the page's `Choices` into a `LiveRun`. The
run's events update a `RunView`. If texts are sent, that has a `Transcript` of their slots and a
`Playhead` that says which one is shown. For a stream it has a `History`. Each tab is sent what has
changed in the view since its last update, so a slow tab skips states and delays nobody.

`AccessControl` decides who may connect. `coins.py` computes the page's coin search, and `lesson.py`
the slots and numbers of its lesson.
"""
