# Small enough to cut the small matrices of input.jsonl.
set: {block: 2}
