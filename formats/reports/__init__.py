"""What each command shows: its text, JSON, tables and figures.

NAME.py has the `make_report` of a command. It takes the summary from NAME_text.py, the figures from
NAME_plot.py, and so on. A short report keeps its text and tables in NAME.py itself.
"""
