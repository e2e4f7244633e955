# Halves the even numbers and adds one to the odd ones. The merge takes them in any order.
net main (numbers | mixed)
connect
  <numbers|parity|even,odd> .. (<even|half|halved> || <odd|inc|raised>) .. <halved,raised|~|mixed>
end
