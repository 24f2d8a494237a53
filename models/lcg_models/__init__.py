"""Graph neural networks, policy files, batched inference and the shipped weights."""
