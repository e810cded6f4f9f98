"""What every result has, whatever the kind of problem.

`result`        the Solution class
`provenance`    what a kind adds to a Solution: its labels, plans, prices and exact values
`report`        a Solution as text or HTML
`certificate`   each player's payoff and regret, and the verdict
"""
