"""The files of a transfer, and the one safe way to write any file.

Encoders read `sources`. The channel appends to a `message_store` in an output `folder`, and to a
`trace`, of which `overview` gives a summary. Both keep a `journal`, which a kill cannot spoil.
A `stream` stores nothing. Every command checks and writes its outputs through `safe`.
"""
