"""The paper's filter and its two baselines, in the world's frame."""
