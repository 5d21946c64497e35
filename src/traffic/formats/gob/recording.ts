import type { Address, TrafficLog } from '../recording.ts';
import { decodeGob } from './decode.ts';
import { EncodedList, GobEncoder } from './encode.ts';
import { ipToBytes, ipToText } from './ip.ts';
import { BYTES, INT, STRING, type Struct, struct, type Value } from './types.ts';

const LOG = 65;
const NETWORK = 66;
const NETWORKS = 67;
const TRANSMISSION = 68;
const ADDRESS = 69;
const TRANSMISSIONS = 70;

const ENCODER = new GobEncoder([
  { id: LOG, name: 'Log', type: struct({ Networks: NETWORKS, Filter: STRING, T: TRANSMISSIONS }) },
  { id: NETWORKS, name: '[]*net.IPNet', type: { item: NETWORK } },
  { id: NETWORK, name: 'IPNet', type: struct({ IP: BYTES, Mask: BYTES }) },
  { id: TRANSMISSIONS, name: '[]fakerpc.Transmission', type: { item: TRANSMISSION } },
  { id: TRANSMISSION, name: 'Transmission', type: struct({ Src: ADDRESS, Dst: ADDRESS, Raw: BYTES }) },
  { id: ADDRESS, name: 'TCPAddr', type: struct({ IP: BYTES, Port: INT, Zone: STRING }) },
]);

export function encodeTransmissions({ transmissions }: TrafficLog): Buffer {
  const address = (from: Address | undefined): Struct | undefined =>
    from && { IP: ipToBytes(from.ip), Port: from.port, Zone: from.zone };
  const items = transmissions.map(({ src, dst, raw }) => ({ Src: address(src), Dst: address(dst), Raw: raw }));
  return ENCODER.items(TRANSMISSION, items);
}

/** The whole log, from what `encodeTransmissions` gave for its parts. */
export function joinTransmissions(parts: readonly Buffer[], { networks, filter, transmissions }: TrafficLog): Buffer {
  return ENCODER.stream({
    Networks: networks.map(({ ip, mask }) => ({ IP: ipToBytes(ip), Mask: ipToBytes(mask) })),
    Filter: filter,
    T: new EncodedList(transmissions.length, parts),
  });
}

/** Throws when the bytes are not a whole log. */
export function decodeRecording(bytes: Buffer): TrafficLog {
  const recording = like<Struct>(decodeGob(bytes), {});
  const structs = (list: Value | undefined): Struct[] => like<Value[]>(list, []).map((item) => like<Struct>(item, {}));
  const ip = (value: Value | undefined): string => ipToText(like(value, Buffer.alloc(0)));
  const address = (value: Value | undefined): Address | undefined => {
    const { IP, Port, Zone } = like<Struct>(value, {});
    return value === undefined
      ? undefined
      : { ip: ip(IP), port: like(Port, 0), ...(Zone ? { zone: like(Zone, '') } : {}) };
  };
  return {
    networks: structs(recording.Networks).map(({ IP, Mask }) => ({ ip: ip(IP), mask: ip(Mask) })),
    filter: like(recording.Filter, ''),
    transmissions: structs(recording.T).map(({ Src, Dst, Raw }) => ({
      src: address(Src),
      dst: address(Dst),
      raw: like(Raw, Buffer.alloc(0)),
    })),
  };
}

/** Gob leaves zero values out, and a damaged stream can give any type to any field. */
function like<Wanted extends Value = Struct>(value: Value | undefined, zero: Wanted): Wanted {
  if (value !== undefined && Object.getPrototypeOf(value) !== Object.getPrototypeOf(zero))
    throw new Error('a field has the wrong type');
  return (value as Wanted | undefined) ?? zero;
}
