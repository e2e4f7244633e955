# Here $number is `float`, so `sum` makes up for what its additions round away.

vertex main <{xs: (array float)} | | {sum: float}>

net main (readings | total)
connect <readings|sum|total> end
