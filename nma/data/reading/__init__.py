"""Turn a file or a pandas frame into numbers. The modules, in the order of the work:

files, workbook, sheet      read the bytes into a ``Sheet`` of cells
locate, table               find the ``SheetTable`` in it: headings, dates and rows of data
headings, dates, numbers    read what a cell means
layouts                     find which cells hold which series
series, not_rates           take the month-end values, and check that those of a curve are rates
trades, trade_columns       read a list of trades, and find the column of each role
trade_kinds                 check that the trades may be added up
"""
