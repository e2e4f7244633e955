# For each n, the sum of 2, 3, … n + 1.
net main (limits | sums)
connect
  <limits|range .. inc .. add|sums>
end
