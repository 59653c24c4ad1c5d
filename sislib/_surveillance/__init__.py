"""From data to rates, and from rates to decisions."""
