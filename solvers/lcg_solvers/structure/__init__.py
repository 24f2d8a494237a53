"""What a network shows before any search: its cliques, and the messages that can be set aside."""
