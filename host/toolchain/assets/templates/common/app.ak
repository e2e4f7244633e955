# `words` makes a list of words from each text, and `shout` changes each word.
# In the output, the mark @1 stands between one list and the next.

net main (texts | shouted)
connect <texts|words .. shout|shouted> end
