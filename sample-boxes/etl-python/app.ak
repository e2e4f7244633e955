# Web-access events in, a short record of each failed request out.
net main (events | failed)
connect
  <events|failures|failed>
end
