"""What runs a job shop: SimPy, the kernels for schedules and for moves, and the rules."""
