"""The region of DoF that the messages can have together."""
