"""From gains to the schedule with the most bits, by time sharing, power control and alignment. Start at `planner`."""
