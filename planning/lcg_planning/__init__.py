"""All of planning: a `request` is checked, the `planner` has `search` find blocks, and a verified `plan` comes back."""
