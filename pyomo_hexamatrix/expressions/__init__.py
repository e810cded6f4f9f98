"""Pyomo expressions, to and from numbers.

`building`      from arrays to expressions
`expander`      from expressions to `polynomials`, whose numbers may be `formulas` in the Params
`totals`        long sums that a polynomial holds whole
"""
