"""From analysis to action: advice, optimal control, fitting and sensitivity."""
