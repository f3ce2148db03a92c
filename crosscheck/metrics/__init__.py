"""What the built-in models measure: the table of metrics, and the formulas that give them."""
