"""The local searches of Orlov and Strekalovsky: YZγ and SLSM."""
