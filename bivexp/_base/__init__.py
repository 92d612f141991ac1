"""Small tools that every layer shares; they know nothing of lifetimes."""
