"""The reader of tables in text files and workbooks.

It works in two stages. `reading.read_table` turns a file into a `Table`: `splitting` chooses the
separator, `layout` finds the rows and their heading, `rows` reads the cells, and `selection` keeps
the rows that the user wants. `extraction` then takes series out of that table: `times` finds the
time, `value_choice` finds the values, `placing` puts the rows on a timeline, and `column_values`
and `censored` read the numbers.
"""
