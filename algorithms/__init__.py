"""The Processing provider: one package for each group, one algorithm in each file."""
