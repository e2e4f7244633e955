# Joins each order with its payment, and reports totals for every `size` of them.
net main [size=3] (orders, payments | totals)
  # One replica for each id. `lockstep` reads the two inputs in turn, so that the pairs, and
  # with them the windows, come out the same on every run.
  tab [id:2^63] lockstep synch pair (orders, payments | _1)
  {
    store order:orders;
  start: on orders do order := this goto unpaid;
  unpaid: on payments send (order, this) => _1 goto start;
  }
connect pair .. settle .. window[size] .. total|totals> end
