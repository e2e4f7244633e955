# Lines of text in, the most frequent words out. `--set top=25` gives more of them.
net main [top=10] (lines | frequent)
connect
  <lines|words .. tally .. rank[top=top] .. spread|frequent>
end
