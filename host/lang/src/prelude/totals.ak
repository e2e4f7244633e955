net count (_1 | _1)
connect step end

net sum [field] (_1 | _1)
connect step end

net group [by, sum=null] (_1 | _1)
connect step end

net top [n, by="count"] (_1 | _1)
connect step end
