in:
  orders: orders.jsonl
  payments: payments.jsonl
