# Watches a log of log-ins. `alerts` names a user as soon as they have failed `failures` times
# within `seconds`, and `rates` counts each minute's attempts. On a live log:
#
#     tail -F logins.jsonl | ak-host run app.ak --out alerts=- --out rates=rates.csv
net main [failures=4, seconds=60] (logins | alerts, rates)

  # `by` keeps the state of `burst` for each user, and forgets a user who has been quiet.
  net bursts (_1 | _1)
  connect
    <_1|burst[failures=failures, seconds=seconds]
        by["user", start={failed_at: []}, time="at", expire="1h"]|forgotten,_1>
    .. <forgotten|~|>
  end

  # With `idle`, a minute ends on time even if no later line comes.
  net per_minute (_1 | _1)
  connect
    tumble["1m", time="at", late="5s", idle="5s"]
    .. map["{window, user, failed: (if .ok then 0 else 1 end)}"]
    .. aggregate[{attempts: "count()", failed: "sum(failed)", users: "distinct(user)"}, by="window"]
    .. flatten
  end

connect <logins|bursts|alerts> || <logins|per_minute|rates> end
