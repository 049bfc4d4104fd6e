"""`analyze`: `run.py` lists the parts, `schedule.py` shares the work out, and `result.py` holds them."""
