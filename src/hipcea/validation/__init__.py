"""Results beside what they should be: the papers' figures, and the simulator's truth."""
