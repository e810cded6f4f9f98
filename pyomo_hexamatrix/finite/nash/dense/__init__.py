"""Tracing paths on a dense inverse, for games in which most players meet.

`path` follows one, on the inverse that `basis` keeps. `restarts` chooses where the next one starts,
and `portfolio` shares the work between short paths and long ones.
"""
