"""Models, their clocks, and the distributions that they return."""
