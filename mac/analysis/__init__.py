"""Questions about a code: is it zero-error, what does a block do, and how good is a rate.

`tuples` sends chosen short messages on a clean channel and lays the result out as arrays. `verify`
judges those arrays, and `explain` tells one block slot by slot. `positions` says what each sum
settles, and `slots` lays that out for pages and logs. `bounds` has the rates to compare
with, and `intervals` says how far a measured one may be off.
"""
