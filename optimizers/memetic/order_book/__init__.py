"""The default search for order books: annealing on the scenarios, along critical paths."""
