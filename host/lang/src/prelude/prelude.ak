# Each entry is deterministic: whatever decides its output waits on one input at a time.
#
# Where two marks meet, the higher one ends more and so waits for the other side to catch up.
# `@0` ends everything, so it counts as the highest.
#
# Warnings show a channel `unpaired_1` or `unpaired_2` under the user's name for that input.

net zip (_1:d, _2:d | _1:d)
  synch pair (_1:d, _2:d | paired:d, unpaired_1, unpaired_2)
  {
    store held:_1,_2;
    state int(64) mark;

  start:
    on _1.@0 goto over;
    elseon _1.@k do mark := k goto rest_2;
    elseon _1 do held := this goto second;
  second:
    on _2.@k & k > 0 do mark := k send held => unpaired_1 goto rest_1;
    elseon _2 send (held, this) => paired goto start;

  # The other input waits at `mark`.
  rest_1:
    on _1.@0 goto over;
    on _1.@k & k = mark do mark := 0 send this => paired goto start;
    on _1.@k & k > mark do mark := k goto rest_2;
    elseon _1.@k;
    elseon _1 send this => unpaired_1;
  rest_2:
    on _2.@0 goto over;
    on _2.@k & k = mark do mark := 0 send this => paired goto start;
    on _2.@k & k > mark do mark := k goto rest_1;
    elseon _2.@k;
    elseon _2 send this => unpaired_2;
  over:
  }

  # Nothing matches what is unpaired, so it is counted. The pairs pass through here because
  # a reader off to the side would keep `pair` running after their consumer has ended.
  synch announce (paired:d, unpaired_1, unpaired_2 | _1:d)
  {
  start:
    on paired send this => _1;
    on unpaired_1.@0;
    on unpaired_2.@0;
  }
connect pair .. announce end

net join (_1:d, _2:d | _1:d)
  # A `zip` for each key, which reads both inputs to their ends.
  tab [key:2^63] lockstep synch pair (_1:d, _2:d | paired:d, unpaired_1, unpaired_2)
  {
    store held:_1;
    state int(64) mark;

  start:
    on _1.@k do mark := k goto rest_2;
    elseon _1 do held := this goto second;
  second:
    on _2.@k do mark := k send held => unpaired_1 goto rest_1;
    elseon _2 send (held, this) => paired goto start;

  # The other input waits at `mark`.
  rest_1:
    on _1.@k & k = mark && k > 0 do mark := 0 send this => paired goto start;
    on _1.@k & mark > 0 && (k = 0 || k > mark) do mark := k goto rest_2;
    elseon _1.@k;
    elseon _1 send this => unpaired_1;
  rest_2:
    on _2.@k & k = mark && k > 0 do mark := 0 send this => paired goto start;
    on _2.@k & mark > 0 && (k = 0 || k > mark) do mark := k goto rest_1;
    elseon _2.@k;
    elseon _2 send this => unpaired_2;
  }

  # As in `zip`.
  synch announce (paired:d, unpaired_1, unpaired_2 | _1:d)
  {
  start:
    on paired send this => _1;
    on unpaired_1.@0;
    on unpaired_2.@0;
  }
connect pair .. announce end

synch window [n] (_1:d | _1:d+1)
{
  state int(64) count;

start:
  on _1.@k & k > 0 do count := 0 send @k+1 => _1;
  elseon _1 & count < n do count := count + 1 send this => _1;
  elseon _1 do count := 1 send @1 => _1, this => _1;
}

synch flatten (_1:d+1 | _1:d)
{
start:
  on _1.@1;
  on _1.@k & k > 1 send @k-1 => _1;
  on _1.else send this => _1;
}

net take [n] (_1:d | _1:d)
  # Nothing feeds `at_once`, so its `@0` lets `take[0]` end without waiting for a message.
  synch first (_1:d, at_once | _1:d)
  {
    state int(64) taken;

  start:
    on at_once.@0 & n = 0 send @0 => _1 goto enough;
    on at_once.@0 & n > 0 goto pass;
  pass:
    on _1.@k & k > 0 send this => _1;
    elseon _1 & taken < n - 1 do taken := taken + 1 send this => _1;
    elseon _1 send this => _1, @0 => _1 goto enough;
  # To end here drops the rest without a warning.
  enough:
    on _1;
  }
connect first end

synch skip [n] (_1:d | _1:d)
{
  state int(64) skipped;

start:
  on _1.@k & k > 0 send this => _1;
  elseon _1 & skipped < n do skipped := skipped + 1;
  elseon _1 send this => _1;
}

synch number (_1:d | _1:d)
{
  state int(64) count;

start:
  on _1.@k & k > 0 send this => _1;
  elseon _1 do index = count, count := count + 1 send (this, index) => _1;
}

synch align (_1:d, _2:d | _1:d)
{
  state int(64) mark;

start:
  on _1.@k do mark := k goto only_2;
  elseon _1 send this => _1;

# The other input waits at `mark`.
only_1:
  on _1.@k & k = mark do mark := 0 send @k => _1 goto start;
  on _1.@k & k > 0 && (mark = 0 || k < mark) send @k => _1;
  elseon _1.@k do lower = mark, mark := k send @lower => _1 goto only_2;
  elseon _1 send this => _1;
only_2:
  on _2.@k & k = mark do mark := 0 send @k => _1 goto start;
  on _2.@k & k > 0 && (mark = 0 || k < mark) send @k => _1;
  elseon _2.@k do lower = mark, mark := k send @lower => _1 goto only_1;
  elseon _2 send this => _1;
}

synch repeat (_1:0, _2:d | _1:0)
{
  store value:_1;

start:
  on _1.@0 send @0 => _1 goto nothing;
  on _1 do value := this send value => _1 goto lists;
lists:
  on _2.@0 goto over;
  on _2.@k & k > 0 send value => _1;
  on _2.else;
over:
nothing:
  on _2;
}
