# Lets heat spread along each rod, whose two ends keep their temperatures, until it has settled.
#
#   ak-host run app.ak --in input.jsonl --set tolerance=1e-9
#
# In a step, each cell gains `rate` times its differences from its two neighbours. A rod has
# settled when each cell is within `tolerance` of its neighbours' mean. One that has not after
# `limit` steps is refused.
net main [rate=0.4, tolerance=0.001, limit=1000000] (rods | settled)

  # Rods in a series overtake each other. A pure net around it keeps them in order.
  pure net settle (given | result)

    # The fixed point of the series: a settled rod passes unchanged, and so leaves.
    synch gate (rod | rod, _1)
    {
    start:
      on rod.(settled) & settled send this => rod;
      on rod.else send this => _1;
    }

    # The host may cut a rod into pieces, step them in parallel, and weld the results. Between
    # two steps it need not weld and cut again, since a piece lacks only the new temperature
    # beyond each of its edges. The `where` says so.
    morph (parts) { cut / step / S'weld where S'weld .. cut = exchange }

    # Takes the pieces of one rod in order, and tells each the edges of its neighbours. A
    # synchroniser reads only integers, so these four fields hold the bits of a double:
    #
    #   before | first … last | after
    synch exchange (pieces | told)
    {
      store held:pieces, ready:pieces;
      state int(64) edge;
    start:
      on pieces.(last) do held := this, edge := last goto next;
    next:
      on pieces.(first, last)
        do ready := (held, after = first), held := (this, before = edge), edge := last
        send ready => told;
      on pieces.@0 send held => told goto start;
    }

  connect
    <given|load|rod>
    .. ( gate .. step[rate=rate] .. step[rate=rate] .. step[rate=rate] .. step[rate=rate]
         .. judge[tolerance=tolerance, limit=limit]|rod>
       )*
    .. <rod|report|result>
  end

connect <rods|settle|settled> end
