"""Instance families, random and adversarial, and the worst-case search."""
