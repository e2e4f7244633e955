# `nap` asks for an hour's sleep at 13, and `snoop` counts what it can see of the machine.
# Neither gets anything. Put `spin`, `hog` or `garbage` in place of `nap` to see it stopped.
net main (numbers | seen)
connect
  <numbers|nap .. snoop|seen>
end
