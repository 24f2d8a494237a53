"""The search behind a plan. `finding` has `assigning` choose, `scheduling` fill each channel, and `bounds` prove."""
