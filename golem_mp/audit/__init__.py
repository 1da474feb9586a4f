"""The calls that a compiled program makes to LoopTools or COLLIER: recorded, judged in batches, and summed up."""
