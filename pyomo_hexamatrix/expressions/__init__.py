"""Pyomo expressions, to and from numbers.

`building`      from arrays to expressions
`expander`      from expressions to `polynomials`, whose numbers may be `formulas` in the Params
`totals`        long sums that a polynomial holds whole
`translation`   from any smooth expression to a `graph`, which has its derivatives too, and back
`tape`          evaluates a graph at a point, or over a box by `intervals`
"""
