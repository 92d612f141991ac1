"""Laws of two lifetimes as array functions; they know no families and no patterns."""
