from ..table import PAST_THE_BARRIER, VIEWERS, Row

ROWS = [Row("tenant", "GET", VIEWERS | PAST_THE_BARRIER)]
