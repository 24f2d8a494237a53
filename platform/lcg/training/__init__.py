"""Training by RLlib's PPO. Only `config`, `curriculum` and `resources` import without torch and Ray."""
