"""Workbooks whose cells are given as the numbers that a spreadsheet stores."""

import openpyxl
from openpyxl.utils.datetime import CALENDAR_MAC_1904

FORMATS = {"date": "yyyy-mm-dd", "clock": "h:mm:ss", "duration": "[h]:mm:ss"}


def write_workbook(path, rows, from_1904=False):
    """A cell is a plain value, or a number of days with the name of one of FORMATS."""
    book = openpyxl.Workbook()
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    for row, cells in enumerate(rows, 1):
        for column, cell in enumerate(cells, 1):
            if isinstance(cell, tuple):
                book.active.cell(row, column, cell[0]).number_format = FORMATS[cell[1]]
            else:
                book.active.cell(row, column, cell)
    book.save(path)
