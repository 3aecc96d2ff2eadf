"""Studies too large to list: cells drawn in rounds, towards the events that the deck asks about."""
