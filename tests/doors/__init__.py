"""Seeded games as users type them: Pyomo models and calls to the builders, each with its oracle.

Every generator first draws what is meant, in fractions, and only then how it is spelt. So the right
answer is known without the package, and is the same for every spelling.
"""
