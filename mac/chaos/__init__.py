"""Looks for bugs in a code or an encoder, with a campaign of random runs under mixed faults.

`draw` makes each `scenario`, which is one run's messages, options and faults, from the seed. The
`judge` runs it, and compares the outcome with that of the same run on clean links. When a scenario
fails, `shrink` makes it smaller for as long as it still fails. `campaign` repeats all this until
its runs or its time are used up, and `workers` let a simulated one use every core. A campaign
on a user's encoder program begins with the fixed `checklist`.
"""
