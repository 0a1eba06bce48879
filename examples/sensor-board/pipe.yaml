# The binder runs serial-proxy itself, and keeps it running. From this folder:
#   afb-binder --binding pipe:pipe.yaml
sources:
  board:
    command: [serial-proxy, sensor.proto, --port, /tmp/sensor-board, --wait]
    prefix: lab/
verbs:
  ports:
    info: Lists the serial ports of the machine
    command: [serial-proxy, list]
    timeout: 5
