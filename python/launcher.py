#!python
"""Starts the command of a wheel that bundles its libraries.

auditwheel moves the command into site-packages, to be near them. Its own launcher looks only in the
interpreter's own, and so fails after `pip install --user`.
"""

import os
import signal
import sys

places = (os.path.join(folder, "streamot.scripts", "streamot") for folder in sys.path)
command = next(filter(os.path.isfile, places), None)
if not command:
    sys.exit(f"streamot: the package that holds the command is not on the path of {sys.executable}")
# Python ignores it, and the command would inherit that.
signal.signal(signal.SIGPIPE, signal.SIG_DFL)
os.execv(command, ["streamot", *sys.argv[1:]])
