# An odd number cannot be halved, and is set aside.
net main (numbers | halves)
connect
  <numbers|half|halves>
end
