"""The names of the probability models."""

from ..base.language import Phrase

POISSON = "poisson"
BERNOULLI = "bernoulli"
PERMUTATION = "permutation"
NORMAL = "normal"
ORDINAL = "ordinal"
MULTINOMIAL = "multinomial"
EXPONENTIAL = "exponential"
MODELS = {
    POISSON: Phrase("Poisson"),
    BERNOULLI: Phrase("Bernoulli"),
    PERMUTATION: Phrase("Space-time permutation"),
    NORMAL: Phrase("Normal (values)"),
    ORDINAL: Phrase("Ordinal (ordered categories)"),
    MULTINOMIAL: Phrase("Multinomial (categories)"),
    EXPONENTIAL: Phrase("Exponential (survival times)"),
}
# These compare what individuals carry. The others count cases.
OF_MARKS = (NORMAL, ORDINAL, MULTINOMIAL, EXPONENTIAL)
OF_CATEGORIES = (ORDINAL, MULTINOMIAL)
