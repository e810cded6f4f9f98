"""The clock, threads, and what kernels share.

A *kernel* is a module that Cython compiles, with the C types in a .pxd file of the same name. It
also runs as plain Python, with the same meaning but far more slowly.

`clock`      lets a solve's time limit end a long Python loop
`threads`    calls that run side by side
`streams`    standard output and error, while Pyomo captures them on another thread
`blas`       keeps NumPy's linear algebra on one thread
`collector`  pauses the garbage collector
`trampoline` walks a tree of any depth
`libraries`  slow libraries, imported at their first use
`arrays`     names for the kinds of NumPy array
`slices`     kernel: the base of every search that runs in slices of counted work
`scalars`    what kernels call on single numbers
`vectors`    what kernels call on vectors
"""
