# Which missing pages are asked for most? It reads an Apache or nginx log in the common or
# combined format, and needs only the standard boxes:
#
#     ak-host run app.ak --in access.log.gz --set n=20
net main [n=3] (log | missing)
connect
  <log|parse[`^\S+ \S+ .+? \[[^\]]+\] "(?<request>(?:[^"\\]|\\.)*)" (?<status>\d{3}) `, text="request"]
  .. filter[".status == 404"]
  .. map[`{path: (.request | split(" ")[1] // "-" | split("?")[0])}`]
  .. group["path"]
  .. top[n]|missing>
end
