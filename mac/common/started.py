"""Records when this process imported `mac`.

A Python file that was saved later may differ from the version that this process runs.
"""

import time

IMPORTED_AT = time.time()
