"""Plans: from gains to the most bits, by time sharing, power control and alignment. `planner` is the way in."""
