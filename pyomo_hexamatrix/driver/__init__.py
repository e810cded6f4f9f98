"""What runs every method: limits, Ctrl-C, logging and history. It knows of no kind of problem.

`kind`      what a kind of problem offers to the solvers
`loop`      takes a method's steps, and has the last one judged
`run`       one solve's clock and backend, and what a method yields or raises
`options`   every option, declared once
`progress`  the log, and the line on a terminal
"""
