"""What each command shows: NAME.py has its text, JSON and tables, and NAME_plot.py its figures."""
