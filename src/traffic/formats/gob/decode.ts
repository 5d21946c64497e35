import { LIMITS } from '../../../core/limits.ts';
import {
  BOOL,
  BUILT_IN,
  BYTES,
  FLOAT,
  INT,
  STRING,
  type Struct,
  type Type,
  UINT,
  type Value,
  WIRE_TYPE,
} from './types.ts';

const DEEPEST = 16;

/** Reads the first value of a gob stream. Every length is held against the bytes that remain, before it is used. */
export function decodeGob(bytes: Buffer): Value {
  return new Decoder(bytes).readStream();
}

class Decoder {
  readonly #bytes: Buffer;
  readonly #types = new Map<number, Type | 'opaque'>(BUILT_IN);
  #at = 0;
  #values = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  readStream(): Value {
    for (;;) {
      const length = this.#length();
      const end = this.#at + length;
      const id = this.#int();
      const value = this.#value(id < 0 ? WIRE_TYPE : id, 0);
      if (this.#at !== end) throw new Error('a message does not end where its length says');
      if (id >= 0) return value;
      this.#define(-id, value as Struct);
    }
  }

  #define(id: number, { StructT, SliceT, ArrayT, MapT }: Struct): void {
    if (this.#types.has(id)) throw new Error(`type ${id} is defined twice`);
    const list = (SliceT ?? ArrayT) as Struct | undefined;
    const fields = (StructT as { Field?: Struct[] } | undefined)?.Field ?? [];
    if (StructT) this.#types.set(id, { fields: fields.map(({ Name, Id }) => [String(Name), Number(Id)]) });
    else if (list) this.#types.set(id, { item: Number(list.Elem) });
    else if (!MapT) this.#types.set(id, 'opaque');
  }

  #value(id: number, depth: number): Value {
    if (depth > DEEPEST) throw new Error('values nest too deep');
    if (++this.#values > LIMITS.gobValues) throw new Error(`it holds over ${LIMITS.gobValues} values`);
    const type = this.#types.get(id);
    if (id === BOOL || id === UINT || id === FLOAT) return this.#uint();
    if (id === INT) return this.#int();
    if (id === STRING) return this.#counted().toString();
    if (id === BYTES || type === 'opaque') return this.#counted();
    if (!type) throw new Error(`type ${id} is unknown`);
    if ('item' in type) {
      const items: Value[] = [];
      for (let left = this.#length(); left > 0; left--) items.push(this.#value(type.item, depth + 1));
      return items;
    }
    // Fields come as steps from the one before. Those with a zero value are left out.
    const fields: [string, Value][] = [];
    for (let index = -1, step = this.#uint(); step !== 0; step = this.#uint()) {
      index += step;
      const field = type.fields[index];
      if (!field) throw new Error('a field is out of range');
      fields.push([field[0], this.#value(field[1], depth + 1)]);
    }
    return Object.fromEntries(fields);
  }

  #counted(): Buffer {
    const length = this.#length();
    this.#at += length;
    return this.#bytes.subarray(this.#at - length, this.#at);
  }

  #length(): number {
    const length = this.#uint();
    const left = this.#bytes.length - this.#at;
    if (length > left)
      throw new Error(`it is truncated or damaged: a length of ${length} stands where ${left} bytes remain`);
    return length;
  }

  #int(): number {
    const folded = this.#uint();
    return folded % 2 === 1 ? -(folded + 1) / 2 : folded / 2;
  }

  #uint(): number {
    const first = this.#byte();
    if (first < 0x80) return first;
    if (first < 0xf8) throw new Error('a number is malformed');
    let number = 0;
    for (let left = 0x100 - first; left > 0; left--) number = number * 0x100 + this.#byte();
    return number;
  }

  #byte(): number {
    const byte = this.#bytes[this.#at++];
    if (byte === undefined) throw new Error('it is truncated');
    return byte;
  }
}
