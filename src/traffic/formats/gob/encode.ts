import { BUILT_IN, type Fields, type Type, type Value, WIRE_TYPE } from './types.ts';

export interface NamedType {
  readonly id: number;
  readonly name: string;
  readonly type: Type;
}

/** A small number is its own byte. A larger one follows the negated count of its bytes. */
function uint(number: number): Buffer {
  if (number < 0x80) return Buffer.of(number);
  const hex = number.toString(16);
  const digits = Buffer.from(hex.length % 2 ? `0${hex}` : hex, 'hex');
  return Buffer.concat([Buffer.of(0x100 - digits.length), digits]);
}

/** The lowest bit is the sign. */
function int(number: number): Buffer {
  return uint(number < 0 ? -number * 2 - 1 : number * 2);
}

function isZero(value: Encodable): boolean {
  return typeof value === 'number' ? value === 0 : value.length === 0;
}

/** A list whose items have been encoded already. */
export class EncodedList {
  readonly length: number;
  readonly parts: readonly Buffer[];

  constructor(length: number, parts: readonly Buffer[]) {
    this.length = length;
    this.parts = parts;
  }
}

type Encodable = Value | EncodedList;
type EncodableStruct = Readonly<Record<string, Encodable | undefined>>;

/** Writes values of some named types. The first is that of a whole stream. */
export class GobEncoder {
  readonly #named: readonly [NamedType, ...NamedType[]];
  readonly #types: ReadonlyMap<number, Type>;

  constructor(named: readonly [NamedType, ...NamedType[]]) {
    this.#named = named;
    this.#types = new Map([...BUILT_IN, ...named.map(({ id, type }) => [id, type] as const)]);
  }

  /** A part of an `EncodedList`. */
  items(id: number, items: readonly Value[]): Buffer {
    const pieces: Buffer[] = [];
    for (const item of items) this.#write(id, item, pieces);
    return Buffer.concat(pieces);
  }

  /** The descriptions of the types, and then the value. */
  stream(value: EncodableStruct): Buffer {
    const descriptions = this.#named.flatMap(({ id, name, type }) => {
      const CommonType = { Name: name, Id: id };
      if ('item' in type) return this.#message(-id, { SliceT: { CommonType, Elem: type.item } });
      return this.#message(-id, { StructT: { CommonType, Field: type.fields.map(([Name, Id]) => ({ Name, Id })) } });
    });
    return Buffer.concat([...descriptions, ...this.#message(this.#named[0].id, value)]);
  }

  #message(id: number, value: EncodableStruct): Buffer[] {
    const pieces = [int(id)];
    this.#write(id < 0 ? WIRE_TYPE : id, value, pieces);
    return [uint(pieces.reduce((sum, { length }) => sum + length, 0)), ...pieces];
  }

  #write(id: number, item: Encodable | EncodableStruct, pieces: Buffer[]): void {
    const type = this.#types.get(id);
    if (typeof item === 'number') {
      pieces.push(int(item));
    } else if (item instanceof EncodedList) {
      pieces.push(uint(item.length));
      for (const part of item.parts) pieces.push(part);
    } else if (!type) {
      const bytes = typeof item === 'string' ? Buffer.from(item) : (item as Buffer);
      pieces.push(uint(bytes.length), bytes);
    } else if ('item' in type) {
      pieces.push(uint((item as Value[]).length));
      for (const member of item as Value[]) this.#write(type.item, member, pieces);
    } else {
      this.#writeFields(type.fields, item as EncodableStruct, pieces);
    }
  }

  /** Each field follows its step from the one before. Those with a zero value are left out. */
  #writeFields(fields: Fields, item: EncodableStruct, pieces: Buffer[]): void {
    let previous = -1;
    for (const [index, [name, fieldType]] of fields.entries()) {
      const field = item[name];
      if (field === undefined || isZero(field)) continue;
      pieces.push(uint(index - previous));
      this.#write(fieldType, field, pieces);
      previous = index;
    }
    pieces.push(uint(0));
  }
}
