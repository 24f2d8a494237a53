"""The three deferral MDPs, batched, with a Gymnasium face."""
