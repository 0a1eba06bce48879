"""python canopen as the master of node 2. It prints what it found as JSON."""
import json
import queue
import sys

import canopen

network = canopen.Network()
network.connect(interface="slcan", channel=sys.argv[1], sleep_after_open=0)
node = network.add_node(2, sys.argv[2])
node.sdo.RESPONSE_TIMEOUT = 30
found = {"name": node.sdo["Device name"].raw}
node.sdo["Location"].raw = "Behind the second shed"
found["location"] = node.sdo["Location"].raw
try:
    node.sdo["Alarm level"].raw = 101
except canopen.SdoAbortedError as error:
    found["abort"] = error.code

node.tpdo.read()
node.rpdo.read()
remapped = node.tpdo[2]
remapped.clear()
remapped.add_variable("Temperature")
remapped.add_variable("Level")
remapped.save()
received = queue.Queue()
remapped.add_callback(lambda pdo: received.put([value.raw for value in pdo]))
node.sdo["Heartbeat time"].raw = 20
node.nmt.state = "OPERATIONAL"
found["state"] = node.nmt.wait_for_heartbeat(30)
network.sync.transmit()
found["tpdo"] = received.get(timeout=30)
node.rpdo[1]["Pump speed"].raw = -1500
node.rpdo[1].transmit()
found["pump"] = node.sdo["Pump speed"].raw
print(json.dumps(found))
network.disconnect()
