"""Players who are Blocks, each with a linear or mixed-integer program to itself.

`kind`              which models these are, and the way from one to its answer
`reading`           from the model to the `problem`, with `products` for a player's own products
`search/`           the methods, which state a program for the backend by `model`
`feasible_sets`     which plans a player has, and which is best, in exact arithmetic
`allowances`        how far a row may be missed if it holds the rounded value of an earlier answer
`standings`         the verdict on a profile
`result`            what the Solution keeps
"""
