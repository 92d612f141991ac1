"""What can be asked of a law: reliability, lives and safety figures, with their scales."""
