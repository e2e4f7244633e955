# Version 1 of `count`, `sum`, `group` and `top`. A run that was checkpointed with them finishes
# with them, so they must not change.
#
# The `ak_` boxes are standard ones. A reductor gives nothing for an empty list, and a lone
# message as it stands. So `ak_seed` ends each list with `nil`, and a last box finishes the result.

synch ak_seed (_1:d | _1:d)
{
start:
  on _1.@k send nil => _1, this => _1;
  on _1.else send this => _1;
}

net count (_1 | _1)
connect ak_count .. ak_seed .. ak_add .. ak_total[field="count"] end

net sum [field] (_1 | _1)
connect ak_sum[field=field] .. ak_seed .. ak_add .. ak_total[field="sum"] end

net group [by, sum=null] (_1 | _1)
connect ak_group[by=by, sum=sum] .. ak_seed .. ak_group_add .. ak_group_rows[by=by, sum=sum] end

net top [n, by="count"] (_1 | _1)
connect ak_top[by=by] .. ak_seed .. ak_top_add[n=n] .. ak_top_rows end
