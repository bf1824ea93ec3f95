"""When this process imported `mac`. A file saved later may differ from what the process runs."""

import time

IMPORTED_AT = time.time()
