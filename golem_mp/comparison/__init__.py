"""Another program's values against ours: their correct digits, and what explains a mismatch."""
