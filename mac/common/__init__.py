"""Small helpers that every layer may use. None of them knows about codes or the channel.

`children` starts, talks to and ends child processes, and `system` asks what this operating system
offers. Together they hold all that differs between Linux, macOS and Windows.
"""
