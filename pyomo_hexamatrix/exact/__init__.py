"""Rationals, linear systems, the simplex method and checked bounds. Nothing here knows of games."""
