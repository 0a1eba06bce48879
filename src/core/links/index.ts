// `afb-toolkit/links`: the codecs of the two protocols between binders. They know no socket.
export { ProtocolError } from "./bytes.js";
export type { Control, Negotiation, Relay, ResourceKind } from "./control.js";
export { encodeRpc } from "./rpc/encode.js";
export { type MalformedPacket, type RpcMessage, RpcType, type RpcValue } from "./rpc/packets.js";
export { RpcReader } from "./rpc/reader.js";
export { decodeWsapi, encodeWsapi, type WsapiMessage } from "./wsapi/codec.js";
