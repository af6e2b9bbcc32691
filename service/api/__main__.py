"""The API on a socket that is already open: `python -m service.api DESCRIPTOR`."""

import socket
import sys

from service.api.server import run_api
from worker.processes import end_with_parent
from worker.settings import Settings

end_with_parent()
run_api(Settings(), socket.socket(fileno=int(sys.argv[1])))
