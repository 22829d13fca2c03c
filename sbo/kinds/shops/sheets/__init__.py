"""Shops from tables and workbooks, as people and ERP systems lay them out.

Start at `reading`. It finds what each sheet is for (`sheet_uses`), and reads the times into a
`ShopDraft`, from a row per job (`job_table`) or per operation (`operation_table`). Sheets of routes
and orders add to the draft. `book` adds dates, open hours and set-ups, and makes the model.

A column's "role" is what it gives, such as "job", "time" or "due date": see `sbo.sheets.headings`.
"""
