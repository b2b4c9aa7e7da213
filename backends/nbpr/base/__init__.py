"""What every layer may use: array types, checks of arguments, exact sums, optional imports."""
