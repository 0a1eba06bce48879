"""python canopen as node 2. Each line of stdin is a statement to run; RPDOs and heartbeats are printed."""
import sys

import canopen

network = canopen.Network()
network.connect(interface="slcan", channel=sys.argv[1], sleep_after_open=0)
node = network.create_node(2, sys.argv[2])


def take_pdo(pdo):
    for value in pdo:
        node.set_data(value.index, value.subindex, bytes(value.data))
    print("rpdo", pdo.data.hex(), flush=True)


def send_and_show(message, *args, send=network.bus.send):
    send(message, *args)
    if message.arbitration_id == 0x702:
        print("heartbeat", flush=True)


def boot():
    node.data_store.clear()
    node.nmt.send_command(0x81)


network.bus.send = send_and_show
node.rpdo.read(from_od=True)
node.tpdo.read(from_od=True)
node.rpdo[1].add_callback(take_pdo)
print("ready", flush=True)
for line in sys.stdin:
    exec(line)
    print("done", line.strip(), flush=True)
network.disconnect()
