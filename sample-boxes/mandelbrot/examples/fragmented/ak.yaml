fragment: always
set: {style: counts}
