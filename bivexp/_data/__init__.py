"""What users record: `CensoredPairs`, and the checked sample that it holds."""
