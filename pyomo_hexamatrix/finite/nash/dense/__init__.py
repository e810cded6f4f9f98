"""Tracing paths on a dense inverse, for games in which most players meet."""
