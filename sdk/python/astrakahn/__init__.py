"""Write AstraKahn boxes as plain functions.

```python
@transductor
def half(message):
    if message["n"] % 2:
        raise Refusal(f"{message['n']} is odd")
    return {"n": message["n"] // 2}
```
"""

from ._decorators import inductor, reductor, transductor
from ._json import NULL, Base64, Null
from ._refusal import Refusal
from ._variables import variables

__all__ = [
    "NULL",
    "Base64",
    "Null",
    "Refusal",
    "inductor",
    "reductor",
    "transductor",
    "variables",
]
