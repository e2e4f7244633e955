# Draws the Mandelbrot set, for the terminal or as an image:
#
#   ak-host run app.ak --in input.jsonl --format picture=text
#   ak-host run app.ak --in seahorses.jsonl --format picture=text --set style=pgm > seahorses.pgm
#
# `--set style=counts` gives the escape times themselves, with 0 for a point that stays.
#
# A picture is one message and `escape` is one transductor, so more instances of it would have
# nothing to do. The morphism tells the host of another way to the same result: cut the view into
# bands, run `escape` on each, and stack what comes out. The host does that when workers are
# idle, with as many bands as it sees fit, up to the view's `parts`.
net main [style="characters"] (views | picture)
  morph (parts) { bands / escape / S'stack }
connect <views|escape .. draw[style=style] .. flatten|picture> end
