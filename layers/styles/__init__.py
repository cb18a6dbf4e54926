"""Layer styles: colour-blind-safe ramps with rounded legends."""
