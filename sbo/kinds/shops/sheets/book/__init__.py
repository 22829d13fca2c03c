"""The sheets that make a shop an order book: settings, machines, open hours and set-ups.

`uses` picks them out of a file's sheets, and `building` adds them to the draft of the shop.
"""
