"""A leader who chooses first, above followers who then play their equilibrium.

The followers are a nonlinear market that takes the leader's variables as given. Its z has those
variables too, with no condition. The leader's constraints are among its *checks*, which must hold
but steer nobody. So any point that the market's certificate accepts is an *outcome* that the leader
can bring about, and the task is to find the one of least cost.

`kind`          the way from a model to its answer. Start here
`roles`         who leads, and what is the leader's
`reading`       from the model to the `problem`
`concavity`     refuses a follower who is seen not to be concave
`incumbent`     the best outcome that has passed the followers' verdict
`procedure`     the search, then the bound, and the verdict
`search/`       finds good outcomes, with no other solver
`bound/`        asks a global solver whether there is a better one
`result`        what the Solution keeps

The best mix to commit to, in a game of matrices, is a method in `finite/`.
"""
