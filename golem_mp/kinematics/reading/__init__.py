"""From numbers and expressions as users write them to the exact point that they mean."""
