"""The clock, threads, and what kernels share."""
