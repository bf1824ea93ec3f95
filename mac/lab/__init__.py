"""The lab: one page in a browser, over real encoder and channel processes.

The `server` lets in only what the `guard` admits, and passes each `tab`'s commands to the one
`desk`. That turns the page's `choices` into a `live_run`, whose events go to a `board`: with a
`transcript` for texts, or a `history` for a stream. Each tab is sent what has changed there since
it last looked, so a slow tab skips states and holds nobody up. `coins` serves the second view.
"""
