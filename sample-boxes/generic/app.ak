# One box in two places. Its passport is <{xs: (array $number)} | $number <= float. | {sum: $number}>,
# and each place has its own $number: `int` for the cents, and `float` for the readings.

vertex main <{xs: (array int)}, {xs: (array float)} | | {sum: int}, {sum: float}>

net main (cents, readings | balance, total)
connect <cents|sum|balance> || <readings|sum|total> end
