"""The verdicts on a nonlinear market. docs/verdicts.md states them for users.

`certificate`   whether the conditions hold, and which proofs are tried. Start here
`isolation`     whether they hold for a good reason, and not by rounding at a pole or near infinity
`footing`       how far each player can move, and how much regret it may have
`regrets`       each player's bound, as a sum of losses
`cutter`        keeps what is compiled for that
`lagrangian`    cuts a player's problem into `pieces` of few inputs, which are grouped by `shapes`
`convexity`     shows a piece to be convex
`bisection`     bounds any small piece, by interval branch and bound. `asymptotes` bounds its ends
"""
