"""The settings of one or two levers at which the goal holds in the long run."""
