"""Sends each frame of the command line with python-can, and prints the SDO answer to it."""
import sys

import can

with can.Bus(interface="slcan", channel=sys.argv[1], sleep_after_open=0) as bus:
    for request in sys.argv[2:]:
        bus.send(can.Message(arbitration_id=0x602, is_extended_id=False, data=bytes.fromhex(request)))
        while (answer := bus.recv(30)).arbitration_id != 0x582:
            pass
        print(answer.data.hex().upper())
