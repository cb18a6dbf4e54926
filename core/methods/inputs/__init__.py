"""Sets of options that several methods take, each with the code that reads and checks them."""
