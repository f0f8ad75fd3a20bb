"""Print 5 million synthetic words, drawn by Zipf's law from 200,000, for timing `robustam make-lm`."""

import numpy as np

WORDS, VOCABULARY, SENTENCE = 5_000_000, 200_000, 10

weights = 1 / np.arange(1, VOCABULARY + 1)
ranks = np.random.default_rng(0).choice(VOCABULARY, WORDS, p=weights / weights.sum())
for sentence in ranks.reshape(-1, SENTENCE).tolist():
    print(" ".join(f"w{rank}" for rank in sentence))
