"""Small helpers that every layer may use. None of them knows about codes or the channel.

`children` starts, talks to and ends child processes, and `system` asks what this operating system
offers. Together they hold all that differs between Linux, macOS and Windows. `threads` has the one
way to wait with a time limit. `sizes`, `textfile` and `texts` read what people type, `wording`
builds messages for them, and `notices` shows those. `defaults` holds the default values. `imports`
and `started` help to notice that a Python file has been edited.
"""
