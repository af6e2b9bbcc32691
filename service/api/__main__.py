"""The API on a socket that is already open: `python -m service.api DESCRIPTOR`."""

import socket
import sys

from service.api.server import run_api
from worker.settings import Settings

run_api(Settings(), socket.socket(fileno=int(sys.argv[1])))
