// The keys of a signals file. Those on the last line of each list are ours, and carry what DBC can say.

/** Settings of OpenXC's firmware, which have no effect here. */
export const UNUSED_SET_KEYS = [
  "buses",
  "initializers",
  "loopers",
  "commands",
  "max_message_frequency",
  "raw_can_mode",
];

export const SET_KEYS = [
  ...["name", "version", "messages", "diagnostic_messages", "extra_sources", "mappings", "parents"],
  ...["bit_numbering_inverted", "comment", ...UNUSED_SET_KEYS],
  ...["qualified_names", "dbc_version", "nodes", "attributes", "attribute_definitions", "value_tables"],
];

export const MAPPING_KEYS = ["mapping", "database", "bus", "enabled", "bit_numbering_inverted"];

export const MESSAGE_KEYS = [
  ...["bus", "name", "length", "is_fd", "is_j1939", "is_isotp", "is_extended", "byte_frame_is_big_endian"],
  ...[
    "bit_position_reversed",
    "continental_bit_position",
    "bit_numbering_inverted",
    "max_frequency",
    "enabled",
  ],
  ...[
    "force_send_changed",
    "handlers",
    "comment",
    "max_signal_frequency",
    "force_send_changed_signals",
    "signals",
  ],
  ...["can_id", "senders", "attributes"],
];

export const SIGNAL_KEYS = [
  ...["name", "generic_name", "bit_position", "bit_size", "byte_order", "factor", "offset", "sign", "states"],
  ...[
    "bit_sign_position",
    "min_value",
    "max_value",
    "value_to_match",
    "decoder",
    "encoder",
    "send_same",
    "unit",
  ],
  ...["max_frequency", "force_send_changed", "writable", "multiplex", "multiplexer", "enabled", "ignore"],
  ...["bit_numbering_inverted", "comment"],
  ...["is_float", "multiplexed_by", "multiplex_values", "receivers", "attributes"],
];

export const DIAGNOSTIC_KEYS = [
  "bus",
  "id",
  "mode",
  "pid",
  "name",
  "frequency",
  "decoder",
  "callback",
  "enabled",
  "comment",
];

/** The value of `sign` for each representation. */
export const SIGNS = ["unsigned", "sign-magnitude", "ones-complement", "signed", "external-sign"] as const;
