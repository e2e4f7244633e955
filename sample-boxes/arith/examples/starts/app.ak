# Adds each list to its start in two bits, with the carries on an output of their own.
net main (starts, lists:1 | sums, carries)
connect
  <starts,lists|sum2|sums,carries>
end
