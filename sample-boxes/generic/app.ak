# `sum` has the passport <{xs: (array $number)} | $number <= float. | {sum: $number}>.
# Here $number is `int`, so it sums exactly. In examples/floats it is `float`.

vertex main <{xs: (array int)} | | {sum: int}>

net main (cents | balance)
connect <cents|sum|balance> end
