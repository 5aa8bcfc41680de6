"""What threads that call the package at the same time must take in turn."""

import threading

PROCESS_SETTINGS = threading.RLock()
"""Hold it while a setting of the whole process is changed for a while, such as matplotlib's style
or the filters of warnings. Of two threads that overlap, the second would save the first one's
change, and put it back for good."""
