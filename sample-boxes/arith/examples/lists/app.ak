# Squares a list in parts, and puts the parts together again.
net main (wholes | squared)
connect
  <wholes|chop .. squares .. glue|squared>
end
