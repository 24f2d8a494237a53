"""A scheme on the air: well-conditioned precoders, receive filters, and rates."""
