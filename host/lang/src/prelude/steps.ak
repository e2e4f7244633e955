# `step` is a vertex of the host, which does what the net around it is named for, with that net's
# parameters. `crate::steps` reads those.

net tumble [size, time=null, late="0s", idle=null, zone=null, unit=null, format=null] (_1:d | _1:d+1)
connect step end

net slide [size, every, time=null, late="0s", idle=null, zone=null, unit=null, format=null] (_1:d | _1:d+1)
connect step end

net aggregate [results, by=null] (_1:d | _1:d)
connect step end

net lookup [on, to=on, into=null, unmatched="keep", live=false] (_1:d, _2:0 | _1:d)
connect step end

net sort [by] (_1:d | _1:d)
connect step end

net distinct [by=null, time=null, expire=null, unit=null, format=null] (_1:d | _1:d)
connect step end

net multiline [start, field="line", idle=null] (_1:d | _1:d)
connect step end
