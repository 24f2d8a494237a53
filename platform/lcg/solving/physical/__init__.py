"""These modules work in bits at a finite SNR: they simulate a scheme, and plan from gains."""
