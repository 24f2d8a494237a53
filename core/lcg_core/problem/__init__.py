"""What is asked: networks, their gains, and how JSON spells them."""
