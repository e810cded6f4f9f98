"""What a modeller asks of a solved market. All but `rates` work on arrays alone.

`active`        which limits hold at an equilibrium, and which of them only just
`ties`          a cheap proof that an answer is not unique, for the solve's message
`polyhedron`    that polyhedron, and LPs over it
`regular`       linear systems with just one solution
`derivatives`   how an equilibrium moves, given how the market's numbers do
`rates`         how those numbers move with a Param or a fixed variable
`solving`       the equilibrium from which the others start
"""
