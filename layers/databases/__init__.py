"""Tables in databases as outputs: each arrives whole and counted, or the old one stays."""
