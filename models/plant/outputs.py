"""A plant's outputs, in the order in which both engines give them."""

from sbo.core import Output

OUTPUTS = (
    Output("profit", maximize=True),
    Output("lots_made", maximize=True),
    Output("lots_short", maximize=False),
    Output("downtime", maximize=False),
    Output("fill_rate", maximize=True),
)
PROFIT, LOTS_MADE, LOTS_SHORT, DOWNTIME, FILL_RATE = range(len(OUTPUTS))
