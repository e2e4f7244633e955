set: {block: 2}
